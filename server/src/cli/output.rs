//! Writes a command's result: the files asked for, and the report or the JSON.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use pinnbound_engine::{Seconds, Snapshot};
use pinnbound_shared::chart;
use pinnbound_shared::frame::{Analysis, Frame, Outcome, Verdict};
use pinnbound_shared::verdict::{self, Rounding, number};
use pinnbound_shared::wire::Ending;

use super::arguments::Output;
use crate::answer::{Answer, default_points};
use crate::failure::{Failure, printable};
use crate::files;

/// The exit status when the proof does not cover the interval, or reach the digits.
pub const FELL_SHORT: u8 = 3;

/// A proven network, and how it came about.
pub struct Finished {
    pub snapshot: Arc<Snapshot>,
    /// The frames before the last, for the plot.
    pub history: Vec<Frame>,
    pub ending: Ending,
    pub seconds: Seconds,
    /// What was done to get it, for the report.
    pub work: String,
}

impl Output {
    pub fn paths(&self) -> Vec<&Path> {
        [&self.save, &self.csv, &self.plot, &self.python].into_iter().filter_map(Option::as_deref).collect()
    }

    /// Returns the exit status. A file that cannot be written costs neither the others nor the printed result.
    pub fn write(&self, mut finished: Finished) -> Result<u8, Failure> {
        let snapshot = finished.snapshot.clone();
        let report = snapshot.report(self.points.map_or(default_points(&snapshot), |points| points as usize))?;
        let figure = |path| {
            finished.history.push(snapshot.frame());
            let (analysis, truth) = (snapshot.analysis(), snapshot.truth());
            files::write(
                path,
                &chart::figure_with_truth(&analysis, &finished.history, snapshot.training(), Some(&truth)),
            )
        };
        let written = [
            self.save.as_deref().map(|path| files::write(path, &snapshot.save())),
            self.csv.as_deref().map(|path| files::write(path, &report.csv())),
            self.plot.as_deref().map(figure),
            self.python.as_deref().map(|path| files::write(path, &snapshot.python().map_err(|why| why.message)?)),
        ];
        let text = if self.json {
            let probes = self.probes.and_then(|count| snapshot.probes(count as usize));
            crate::json(&Answer { report: &report, ending: &finished.ending, seconds: finished.seconds, probes }) + "\n"
        } else if self.points.is_some() && self.csv.is_none() {
            format!("{}\n{}", readable(&finished), report.csv())
        } else {
            readable(&finished)
        };
        if !self.paths().contains(&Path::new("-")) {
            files::print(&text).map_err(|error| Failure::other(format!("Cannot print the result: {error}.")))?;
        }
        let mut status = if matches!(report.outcome, Outcome::Proven | Outcome::Sampled) { 0 } else { FELL_SHORT };
        for message in written.into_iter().flatten().filter_map(Result::err) {
            // Standard output already holds the result, so with --json too this goes to standard error.
            super::complain(&Failure::other(message));
            status = 1;
        }
        Ok(status)
    }
}

fn readable(finished: &Finished) -> String {
    let snapshot = &finished.snapshot;
    let (analysis, frame) = (snapshot.analysis(), snapshot.frame());
    let mut text = String::new();
    let mut row = |label: &str, value: &str| {
        for (index, line) in value.lines().enumerate() {
            writeln!(text, "{:10}{line}", if index == 0 { label } else { "" }).ok();
        }
    };
    row("Problem", &analysis.problem);
    row("Network", &snapshot.describe_network());
    row("Ansatz", snapshot.ansatz().as_deref().unwrap_or("none: the network's outputs are the solution"));
    row("Work", &finished.work);
    row("Bound", &analysis.summary);
    row("Peaks", &peaks(&analysis, &frame));
    let mut sentences = vec![verdict::sentence(&analysis, &frame)];
    sentences.extend(snapshot.remark());
    let advice = snapshot.command_line_advice();
    if let Ending::Short { reason } = &finished.ending
        && !advice.as_ref().is_some_and(|advice| advice.contains(reason))
    {
        sentences.push(reason.clone());
    }
    sentences.extend(advice);
    printable(&format!("{text}\n{}\n", sentences.join("\n")))
}

/// The largest value of each curve, a line for each. One that ends early says so before its number.
fn peaks(analysis: &Analysis, frame: &Frame) -> String {
    let at_most = |peak: f64, stretch: [f64; 2]| match number(peak, Rounding::Up) {
        peak if stretch == analysis.interval => peak,
        peak => format!("only {}: {peak}", verdict::reach(analysis, stretch)),
    };
    let of_curve = |curve: &[f64]| {
        let points = || frame.t.iter().zip(curve).filter(|(_, value)| value.is_finite());
        let stretch = [*points().next()?.0, *points().next_back()?.0];
        let peak = points().map(|(_, &value)| value).fold(0.0, f64::max);
        (stretch[0] < stretch[1]).then(|| at_most(peak, stretch))
    };
    let Verdict { outcome, largest_residual, largest_error, .. } = &frame.verdict;
    let covered = match *outcome {
        Outcome::Proven | Outcome::Sampled => Some(analysis.interval),
        Outcome::Partial { from, until, .. } => Some([from, until]),
        Outcome::NotProven { .. } => None,
    };
    let sampled = if *outcome == Outcome::Sampled { ", sampled" } else { "" };
    let residual = largest_residual.zip(covered).map(|(peak, stretch)| at_most(peak, stretch));
    let mut rows = vec![(format!("residual{sampled}"), residual)];
    for bound in &frame.bounds {
        let plural = if bound.count == 1 { "" } else { "s" };
        rows.push((format!("bound with {} subinterval{plural}{sampled}", bound.count), of_curve(&bound.upper)));
    }
    rows.push(("sharp bound".into(), frame.sharp.as_ref().and_then(|sharp| of_curve(&sharp.upper))));
    let error = largest_error.filter(|error| *error > 0.0);
    rows.push(("true error, at least".into(), error.map(|error| number(error, Rounding::Down))));
    let lines: Vec<_> = rows.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    let width = lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    lines.iter().map(|(name, value)| format!("{name:width$}  {value}")).collect::<Vec<_>>().join("\n")
}
