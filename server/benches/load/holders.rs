//! Eight clients hold the slowest proofs while bystanders come and go. Then the eight leave.

use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use crate::figures::{Figure, megabytes, percentile, processor_ticks, timed};
use crate::server::Server;
use crate::slow;
use crate::socket::{Socket, default_run, watcher};

/// They leave after each of these, so that it happens in different parts of their work.
const HOLDING_SECONDS: [u64; 5] = [1, 3, 8, 15, 40];
/// The server is idle once it uses at most one tick in this time.
const QUIET: Duration = Duration::from_millis(200);
const POLL: Duration = Duration::from_millis(10);

pub fn hold_and_leave(server: &Server) -> Vec<Figure> {
    let mut watcher = watcher(server.port);
    let watchers_bytes = server.metric("run_bytes");
    let (mut first_frames, mut slider, mut until_idle, mut kept) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for seconds in HOLDING_SECONDS {
        let deadline = Instant::now() + Duration::from_secs(seconds);
        scope(|threads| {
            for mut experiment in slow::experiments() {
                experiment.settings.seed = seconds;
                let mut holder = Socket::open(server.port, &experiment);
                threads.spawn(move || {
                    while let Some((kind, text)) = holder.next(deadline) {
                        assert!(kind != "refused", "{text}");
                    }
                });
            }
            while Instant::now() < deadline {
                let bystander = default_run(1 + first_frames.len() as u32);
                first_frames.push(timed(|| assert!(Socket::open(server.port, &bystander).until("frame").is_some())));
                slider.push(timed(|| watcher.slide(first_frames.len())));
                sleep(deadline.saturating_duration_since(Instant::now()).min(QUIET));
            }
        });
        until_idle.push(idle_since(server).saturating_duration_since(deadline).as_secs_f64());
        kept.push((server.metric("run_bytes") - server.metric("unfollowed_bytes") - watchers_bytes).max(0.0) / 1e6);
    }
    vec![
        Figure::new("bystanders", first_frames.len() as f64),
        Figure::new("slowest first frame, s", percentile(first_frames, 100)).at_most(1.0),
        Figure::new("slowest slider, ms", 1e3 * percentile(slider, 100)).at_most(200.0),
        Figure::new("longest until idle, s", percentile(until_idle, 100)).at_most(0.5),
        // The watcher's own run changes a little, as its proofs leave the cache.
        Figure::new("memory that cannot be taken back, MB", percentile(kept, 100)).at_most(1.0),
        Figure::new("peak memory, MB", megabytes(server, "VmHWM")),
        Figure::new("memory at the end, MB", megabytes(server, "VmRSS")),
    ]
}

/// Waits until the server is idle, and says when its work ended.
fn idle_since(server: &Server) -> Instant {
    let begun = Instant::now();
    let (mut since, mut ticks) = (begun, processor_ticks(server));
    while since.elapsed() < QUIET && begun.elapsed() < crate::socket::GIVE_UP {
        sleep(POLL);
        let now = processor_ticks(server);
        if now > ticks + 1 {
            (since, ticks) = (Instant::now(), now);
        }
    }
    since
}
