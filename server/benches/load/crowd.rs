//! Many clients follow ordinary runs to their ends, while one more asks for `/healthz` and moves the slider.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::presets;

use crate::figures::{Figure, megabytes, percentile, timed};
use crate::server::Server;
use crate::socket::{GIVE_UP, Socket, default_run, watcher};

const CLASS: u32 = 200;
const ARRIVALS: Duration = Duration::from_secs(10);
const PROBE_EVERY: Duration = Duration::from_millis(100);

/// The most that a row's figures may be.
#[derive(Default)]
struct Targets {
    /// For this percentage of the clients, in seconds.
    first_frame: (usize, f64),
    trainings: Option<f64>,
    health_ms: Option<f64>,
    slider_ms: Option<f64>,
    megabytes: Option<f64>,
}

pub fn one_link(server: &Server) -> Vec<Figure> {
    let targets = Targets { first_frame: (99, 2.0), trainings: Some(1.0), ..Targets::default() };
    crowd(server, vec![(Duration::ZERO, default_run(1)); 1000], &targets)
}

pub fn different_runs(server: &Server) -> Vec<Figure> {
    let targets = Targets { first_frame: (95, 2.0), slider_ms: Some(100.0), megabytes: Some(500.0), ..<_>::default() };
    crowd(server, class(), &targets)
}

pub fn beside_a_wide_run(server: &Server) -> Vec<Figure> {
    let mut experiment = presets::find("system").expect("the paper's 6x6 system").experiment.clone();
    // Long enough to outlast the row.
    (experiment.settings.hidden, experiment.settings.epochs) = (vec![512, 512], 20_000);
    let mut wide = Socket::open(server.port, &experiment);
    let stream = wide.stream();
    let targets = Targets { first_frame: (95, 3.0), health_ms: Some(100.0), slider_ms: Some(100.0), ..<_>::default() };
    scope(|threads| {
        threads.spawn(|| wide.until("ended"));
        let figures = crowd(server, class(), &targets);
        stream.shutdown(std::net::Shutdown::Both).ok();
        figures
    })
}

fn class() -> Vec<(Duration, Experiment)> {
    (0..CLASS).map(|client| (ARRIVALS * client / CLASS, default_run(1 + client))).collect()
}

/// Lets the clients in, each after its delay.
fn crowd(server: &Server, plan: Vec<(Duration, Experiment)>, targets: &Targets) -> Vec<Figure> {
    let mut watcher = watcher(server.port);
    let (trainings_before, port) = (server.metric("trainings_total"), server.port);
    let (mut health, mut slider) = (Vec::new(), Vec::new());
    // Time for all the threads to start.
    let begun = Instant::now() + Duration::from_millis(500);
    let attended: Vec<(f64, bool)> = scope(|threads| {
        let spawn = |(delay, experiment): (Duration, Experiment)| {
            threads.spawn(move || attend(port, begun + delay, &experiment))
        };
        let clients: Vec<_> = plan.into_iter().map(spawn).collect();
        while !clients.iter().all(|client| client.is_finished()) && begun.elapsed() < GIVE_UP {
            health.push(timed(|| assert_eq!(server.get("/healthz").status, 200)));
            slider.push(timed(|| watcher.slide(health.len())));
            sleep(PROBE_EVERY);
        }
        clients.into_iter().map(|client| client.join().ok().flatten().unwrap_or((f64::INFINITY, false))).collect()
    });
    let (percent, first_frame_target) = targets.first_frame;
    let unfinished = attended.iter().filter(|(_, has_finished)| !has_finished).count();
    let first_frames = attended.into_iter().map(|(first_frame, _)| first_frame).collect();
    vec![
        Figure::new("trainings", server.metric("trainings_total") - trainings_before).at_most(targets.trainings),
        Figure::new("clients that did not finish", unfinished as f64).at_most(0.0),
        Figure::new(format!("first frame for {percent}%, s"), percentile(first_frames, percent))
            .at_most(first_frame_target),
        Figure::new("slowest /healthz, ms", 1e3 * percentile(health, 100)).at_most(targets.health_ms),
        Figure::new("slider for 95%, ms", 1e3 * percentile(slider, 95)).at_most(targets.slider_ms),
        Figure::new("peak memory, MB", megabytes(server, "VmHWM")).at_most(targets.megabytes),
        Figure::new("until all had finished, s", begun.elapsed().as_secs_f64()),
    ]
}

/// The seconds from when it was to connect until the first frame, and whether the run finished.
fn attend(port: u16, when: Instant, experiment: &Experiment) -> Option<(f64, bool)> {
    sleep(when.saturating_duration_since(Instant::now()));
    let mut socket = Socket::open(port, experiment);
    socket.until("frame")?;
    let first_frame = when.elapsed().as_secs_f64();
    Some((first_frame, socket.until("ended").is_some_and(|text| text.contains(r#""finished""#))))
}
