//! A lecture hall on loopback: 200 clients against a fresh server for each row of the table in docs/server.md.
//!
//! It fails if a figure misses its target. Every loop is bounded, and each server is killed when its row ends.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/product/support/server.rs"]
mod server;

use std::net::TcpStream;
use std::process::ExitCode;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use pinnbound_shared::experiment::{Experiment, Settings, Spacing};
use pinnbound_shared::presets;
use pinnbound_shared::wire::Request;
use server::{Server, connect};
use tungstenite::{Message, WebSocket};

const CLIENTS: u32 = 200;
const ARRIVALS: Duration = Duration::from_secs(10);
const GIVE_UP: Duration = Duration::from_secs(600);
const PROBE_EVERY: Duration = Duration::from_millis(100);

type Socket = WebSocket<TcpStream>;

/// The seconds that things took during one row.
#[derive(Default)]
struct Measured {
    /// For the clients that got one, from before connecting.
    first_frame: Vec<f64>,
    finished: u32,
    health: Vec<f64>,
    slider: Vec<f64>,
    all: f64,
}

fn main() -> ExitCode {
    // Cargo adds --bench; a digit picks one row.
    let only: Option<u32> = std::env::args().find_map(|word| word.parse().ok());
    let mut met = true;
    for (row, title) in (1..).zip(["open one link", "start different runs within 10 s", "do so beside a width-512 run"])
    {
        if only.is_none_or(|only| only == row) {
            println!("\n{CLIENTS} clients {title}");
            met &= run_row(row);
        }
    }
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run_row(row: u32) -> bool {
    let server = Server::start(&["--threads", "2"]);
    let mut watcher = open(server.port, &default_run(0));
    let measured = if row == 1 {
        crowd(&server, &mut watcher, |_| (Duration::ZERO, default_run(1)))
    } else {
        let mut wide = (row == 3).then(|| open(server.port, &wide_run()));
        scope(|threads| {
            let stream = wide.as_ref().map(|socket| socket.get_ref().try_clone().unwrap());
            wide.as_mut().map(|socket| threads.spawn(|| read_until(socket, "ended")));
            let measured =
                crowd(&server, &mut watcher, |client| (ARRIVALS * client / CLIENTS, default_run(1 + client)));
            stream.map(|stream| stream.shutdown(std::net::Shutdown::Both));
            measured
        })
    };
    let Measured { first_frame, finished, health, slider, all } = measured;
    let (percent, first_frame_target) = [(99, 1.0), (95, 2.0), (95, 3.0)][row as usize - 1];
    let others = if row == 3 { 2.0 } else { 1.0 };
    let figures = [
        ("trainings".into(), server.metric("trainings_total") - others, (row == 1).then_some(1.0)),
        ("clients that did not finish".into(), f64::from(CLIENTS - finished), Some(0.0)),
        (format!("first frame for {percent}%, s"), percentile(first_frame, percent), Some(first_frame_target)),
        ("slowest /healthz, ms".into(), 1e3 * percentile(health, 100), (row == 3).then_some(100.0)),
        ("slider for 95%, ms".into(), 1e3 * percentile(slider, 95), Some(100.0)),
        ("peak memory, MB".into(), peak_megabytes(&server), (row == 2).then_some(500.0)),
        ("until all had finished, s".into(), all, None::<f64>),
    ];
    let mut met = true;
    for (name, value, target) in figures {
        let missed = target.is_some_and(|target| value > target);
        let target = target.map_or(String::new(), |target| format!("at most {target}"));
        let name: String = name;
        println!("  {name:30}{value:9.2}  {target}{}", if missed { "  MISSED" } else { "" });
        met &= !missed;
    }
    met
}

/// Lets the clients in, each after its delay, and meanwhile probes `/healthz` and moves the watcher's slider.
fn crowd(server: &Server, watcher: &mut Socket, plan: impl Fn(u32) -> (Duration, Experiment)) -> Measured {
    assert!(read_until(watcher, "ended").is_some(), "the watcher's run ends");
    let (begun, port) = (Instant::now(), server.port);
    let mut measured = Measured::default();
    scope(|threads| {
        let clients =
            (0..CLIENTS).map(&plan).map(|(delay, experiment)| threads.spawn(move || attend(port, delay, &experiment)));
        let clients: Vec<_> = clients.collect();
        for probe in 0.. {
            if clients.iter().all(|client| client.is_finished()) || begun.elapsed() > GIVE_UP {
                break;
            }
            measured.health.push(timed(|| assert_eq!(server.get("/healthz").status, 200)));
            let (frame, count) = (probe % 40, 1 + probe * 37 % 1000);
            measured.slider.push(timed(|| {
                send(watcher, &Request::Bound { run: 0, frame, count, spacing: Spacing::Equal });
                assert!(read_until(watcher, "bound").is_some(), "the slider is answered");
            }));
            sleep(PROBE_EVERY);
        }
        for (first_frame, finished) in clients.into_iter().filter_map(|client| client.join().ok().flatten()) {
            measured.first_frame.push(first_frame);
            measured.finished += u32::from(finished);
        }
    });
    Measured { all: begun.elapsed().as_secs_f64(), ..measured }
}

/// The seconds until the first frame, and whether the run finished.
fn attend(port: u16, delay: Duration, experiment: &Experiment) -> Option<(f64, bool)> {
    sleep(delay);
    let begun = Instant::now();
    let mut socket = open(port, experiment);
    read_until(&mut socket, "frame")?;
    let first_frame = begun.elapsed().as_secs_f64();
    Some((first_frame, read_until(&mut socket, "ended").is_some_and(|text| text.contains(r#""finished""#))))
}

fn open(port: u16, experiment: &Experiment) -> Socket {
    let (mut socket, _) = tungstenite::client(format!("ws://127.0.0.1:{port}/ws"), connect(port)).unwrap();
    send(&mut socket, &Request::Start { run: 0, experiment: experiment.clone(), from: 0 });
    socket
}

fn send(socket: &mut Socket, request: &Request) {
    socket.send(serde_json::to_string(request).unwrap().into()).unwrap();
}

/// The next message of this type. Only its start is looked at, to leave the cores to the server.
fn read_until(socket: &mut Socket, wanted: &str) -> Option<String> {
    let begun = Instant::now();
    while begun.elapsed() < GIVE_UP {
        let Message::Text(text) = socket.read().ok()? else { continue };
        match text.split('"').nth(3)? {
            kind if kind == wanted => return Some(text.to_string()),
            "refused" | "failed" | "ended" => return None,
            _ => {}
        }
    }
    None
}

/// The first preset's problem as if it had been typed, so with the automatic method.
fn default_run(seed: u32) -> Experiment {
    let mut experiment =
        Experiment { problem: presets::all()[0].experiment.problem.clone(), settings: Settings::automatic() };
    experiment.settings.seed = seed.into();
    experiment
}

fn wide_run() -> Experiment {
    let mut experiment = presets::find("system").expect("the paper's 6x6 system").experiment.clone();
    // Long enough to outlast the row.
    (experiment.settings.hidden, experiment.settings.epochs) = (vec![512, 512], 20_000);
    experiment
}

fn timed(work: impl FnOnce()) -> f64 {
    let begun = Instant::now();
    work();
    begun.elapsed().as_secs_f64()
}

fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or(f64::INFINITY)
}

/// The server's largest resident size so far, as Linux reports it.
fn peak_megabytes(server: &Server) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id())).unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(f64::INFINITY) * 1024.0 / 1e6
}
