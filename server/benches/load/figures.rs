//! Measured values, their targets, and what Linux reports of the server.

use std::fmt;
use std::time::Instant;

use crate::server::Server;

pub struct Figure {
    name: String,
    value: f64,
    most: Option<f64>,
}

impl Figure {
    pub fn new(name: impl Into<String>, value: f64) -> Self {
        Self { name: name.into(), value, most: None }
    }

    pub fn at_most(self, most: impl Into<Option<f64>>) -> Self {
        Self { most: most.into(), ..self }
    }

    pub fn is_missed(&self) -> bool {
        self.most.is_some_and(|most| self.value > most || self.value.is_nan())
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target = self.most.map_or(String::new(), |most| format!("at most {most}"));
        write!(f, "{:44}{:9.2}  {target}{}", self.name, self.value, if self.is_missed() { "  MISSED" } else { "" })
    }
}

pub fn timed(work: impl FnOnce()) -> f64 {
    let begun = Instant::now();
    work();
    begun.elapsed().as_secs_f64()
}

pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or(f64::INFINITY)
}

/// `VmRSS` is the server's resident size, and `VmHWM` the largest so far.
pub fn megabytes(server: &Server, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id())).unwrap_or_default();
    let kibibytes = status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse().ok());
    kibibytes.unwrap_or(f64::INFINITY) * 1024.0 / 1e6
}

/// The server's processor time, in hundredths of a second.
pub fn processor_ticks(server: &Server) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", server.process.id())).expect("Linux's /proc");
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().expect("a count of ticks")).sum()
}
