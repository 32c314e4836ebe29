//! A seeded class that starts, edits, slides, saves, stops and vanishes, with good, slow and bad problems.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use pinnbound_shared::experiment::{Experiment, Spacing};
use pinnbound_shared::presets;
use pinnbound_shared::wire::{Format, Request};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::figures::{Figure, megabytes, percentile};
use crate::server::Server;
use crate::slow;
use crate::socket::Socket;

const CLIENTS: u64 = 200;
const USUAL_MINUTES: u64 = 10;
/// For a first frame of an ordinary run, and for any answer about one.
const PATIENCE: Duration = Duration::from_secs(120);
/// For the server to notice that the last client has gone.
const SETTLING: Duration = Duration::from_secs(3);

const BAD: [&str; 6] = [
    "u' = ",
    "u' = 1/(t - 1); u(0) = 0; t in [0, 2]",
    "u' = u^2; u(0) = 1; t in [0, 2]",
    "u'' + pi^2 u = 1; u(0) = 0; u(1) = 0; t in [0, 1]",
    "u' = exp(exp(u)); u(0) = 700; t in [0, 1e300]",
    "((((((((",
];

#[derive(Default)]
struct Tally {
    runs: usize,
    first_frames: Vec<f64>,
    keys: BTreeSet<String>,
    /// What an ordinary run or a save met that it should not have.
    complaints: Vec<String>,
}

struct Student<'a> {
    random: ChaCha8Rng,
    tally: &'a Mutex<Tally>,
    socket: Socket,
    run: u32,
    is_ordinary: bool,
    frames: usize,
}

pub fn soak(server: &Server) -> Vec<Figure> {
    let (tally, begun) = (Mutex::default(), Instant::now());
    let minutes = std::env::var("PINNBOUND_SOAK_MINUTES").map_or(USUAL_MINUTES, |text| text.parse().unwrap());
    let length = Duration::from_secs(60 * minutes);
    let (mut memory, mut counted) = (Vec::new(), Vec::new());
    scope(|threads| {
        for seed in 0..CLIENTS {
            let tally = &tally;
            threads.spawn(move || attend(server.port, seed, tally, begun + length));
        }
        while begun.elapsed() < length {
            sleep(Duration::from_secs(1));
            memory.push(megabytes(server, "VmRSS"));
            counted.push(server.metric("run_bytes") / 1e6);
        }
    });
    sleep(SETTLING);
    let unfreeable = (server.metric("run_bytes") - server.metric("unfollowed_bytes")) / 1e6;
    let Tally { runs, first_frames, keys, complaints } = tally.into_inner().unwrap();
    complaints.iter().take(10).for_each(|complaint| println!("  {complaint}"));
    let lost = keys.iter().filter(|key| server.get(&format!("/api/saved/{key}")).status != 200).count();
    let [fifths, counted] = [memory, counted].map(|samples| -> Vec<f64> {
        samples.chunks(samples.len().div_ceil(5)).map(|fifth| percentile(fifth.into(), 50)).collect()
    });
    let mut figures = vec![
        Figure::new("runs started", runs as f64),
        Figure::new("ordinary first frame for 99%, s", percentile(first_frames, 99)),
        Figure::new("panics", server.metric("panics_total")).at_most(0.0),
        Figure::new("ordinary runs refused, and saves failed", complaints.len() as f64).at_most(0.0),
        Figure::new("runs saved", keys.len() as f64),
        Figure::new("saves lost", lost as f64).at_most(0.0),
        Figure::new("peak memory, MB", megabytes(server, "VmHWM")),
        Figure::new("after all have left, not free to evict, MB", unfreeable).at_most(1.0),
    ];
    figures
        .extend((1..).zip(&fifths).map(|(k, &median)| Figure::new(format!("median memory in fifth {k}, MB"), median)));
    figures.extend((1..).zip(counted).map(|(k, median)| Figure::new(format!("held by runs in fifth {k}, MB"), median)));
    figures.push(Figure::new("the last fifth's over the third's", fifths[4] / fifths[2]).at_most(1.1));
    figures
}

/// One visit after another, each of which ends without a goodbye.
fn attend(port: u16, seed: u64, tally: &Mutex<Tally>, end: Instant) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    while Instant::now() < end {
        sleep(Duration::from_millis(random.random_range(0..8000)));
        let socket = Socket::open(port, &presets::all()[0].experiment);
        let own = ChaCha8Rng::from_rng(&mut random);
        let mut student = Student { random: own, tally, socket, run: 0, is_ordinary: true, frames: 0 };
        student.wait_for("frame");
        for _ in 0..random.random_range(1..12) {
            if Instant::now() < end {
                student.act();
            }
        }
    }
}

impl Student<'_> {
    fn act(&mut self) {
        let (run, frame) = (self.run, self.frames.saturating_sub(1));
        let can_ask = self.frames > 0 && self.is_ordinary;
        match self.random.random_range(0..100) {
            0..25 => self.start_ordinary(),
            25..30 => {
                let mut experiment = slow::experiments().choose(&mut self.random).unwrap().clone();
                experiment.settings.seed = self.random.random();
                self.start(&experiment, false);
            }
            30..40 => {
                let text = BAD.choose(&mut self.random).unwrap();
                self.start(&slow::experiment(text, &[32, 32]), false);
            }
            // A coefficient's slider, dragged on a slow problem.
            40..45 => (0..8).for_each(|_| {
                let problem = slow::lorenz(self.random.random_range(20.0..40.0));
                self.start(&slow::experiment(&problem, &[32, 32]), false);
                self.watch(0.15);
            }),
            45..70 if can_ask => (0..5).for_each(|_| {
                let count = self.random.random_range(1..2000);
                self.socket.send(&Request::Bound { run, frame, count, spacing: Spacing::Equal });
                self.wait_for("bound");
            }),
            70..75 if can_ask => {
                self.socket.send(&Request::Export { run, frame, format: Format::Csv });
                self.wait_for("exported");
            }
            75..90 if self.frames > 0 => {
                self.socket.send(&Request::Save { run, frame });
                let key = self.wait_for("saved").and_then(|text| Some(text.split('"').nth(9)?.to_owned()));
                self.tally.lock().unwrap().keys.extend(key);
            }
            _ => self.socket.send(&Request::Stop { run }),
        }
        let seconds = self.random.random_range(0.5..8.0);
        self.watch(seconds);
    }

    /// A preset in one variable with a seed that others may share, or a typed equation with a coefficient of its own.
    fn start_ordinary(&mut self) {
        let ordinary: Vec<_> = presets::all().iter().filter(|preset| !preset.is_partial()).collect();
        let mut experiment = ordinary.choose(&mut self.random).unwrap().experiment.clone();
        experiment.settings.seed = self.random.random_range(0..3);
        if self.random.random() {
            let stiffness = self.random.random_range(1.0..9.0);
            let problem = format!("u'' + u' + {stiffness:.3} u = cos(t); u(0) = 1; u'(0) = 0; t in [0, 5]");
            experiment = slow::experiment(&problem, &[32, 32]);
        }
        let begun = Instant::now();
        self.start(&experiment, true);
        self.wait_for("frame");
        self.tally.lock().unwrap().first_frames.push(begun.elapsed().as_secs_f64());
    }

    fn start(&mut self, experiment: &Experiment, is_ordinary: bool) {
        self.socket.send(&Request::Close { run: self.run });
        (self.run, self.is_ordinary, self.frames) = (self.run + 1, is_ordinary, 0);
        self.socket.start(self.run, experiment);
        self.tally.lock().unwrap().runs += 1;
    }

    fn watch(&mut self, seconds: f64) {
        self.read(Duration::from_secs_f64(seconds), "");
    }

    fn wait_for(&mut self, wanted: &str) -> Option<String> {
        let found = self.read(PATIENCE, wanted);
        if found.is_none() {
            self.complain(format!("no `{wanted}` came"));
        }
        found
    }

    /// Follows the current run until a message of the `wanted` type comes, or the time is over.
    fn read(&mut self, time: Duration, wanted: &str) -> Option<String> {
        let (deadline, own) = (Instant::now() + time, format!(":{},", self.run));
        loop {
            let (kind, text) = self.socket.next(deadline)?;
            if text.split('"').nth(6) != Some(&own) {
                continue;
            }
            self.frames += usize::from(kind == "frame");
            let is_cut_short = kind == "ended" && text.contains("server");
            if kind == "failed" || self.is_ordinary && (kind == "refused" || is_cut_short) {
                self.complain(text.to_string());
            } else if kind == wanted {
                return Some(if kind == "saved" { text.to_string() } else { kind });
            }
        }
    }

    fn complain(&self, complaint: String) {
        self.tally.lock().unwrap().complaints.push(complaint);
    }
}
