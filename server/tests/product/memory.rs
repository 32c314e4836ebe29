//! The memory of runs is counted as it is, and is taken back from runs that nobody follows.

use pinnbound_shared::wire::{Ending, Reply};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::{endless, eventually, slow, small};

#[test]
fn runs_that_a_slider_left_behind_keep_nobody_out() {
    let server = Server::start(&["--max-memory-mb", "200"]);
    for step in 0..8 {
        let mut client = Client::to(&server);
        client.start(0, &slow::experiment(&slow::lorenz(28.0 + f64::from(step)), &[32, 32]));
        client.until(|reply| matches!(reply, Reply::Started { .. }).then_some(()));
    }
    eventually("all that is held can be taken back", || {
        server.metric("connections") + server.metric("running_jobs") == 0.0
            && server.metric("run_bytes") == server.metric("unfollowed_bytes")
    });
    assert!(!Client::to(&server).train(&small(0)).is_empty());
}

#[test]
fn runs_that_nobody_follows_make_room_for_new_ones() {
    let server = Server::start(&["--max-memory-mb", "12"]);
    for seed in 0..30 {
        let mut experiment = small(seed);
        (experiment.settings.hidden, experiment.settings.epochs) = (vec![128, 128], 3);
        Client::to(&server).train(&experiment);
    }
    assert!((5e6..13e6).contains(&server.metric("run_bytes")), "the cache is full, and within the limit");
}

#[test]
fn a_large_run_ends_short_and_leaves_room_for_ordinary_ones() {
    let server = Server::start(&["--max-memory-mb", "80"]);
    let mut large = endless(0);
    (large.settings.hidden, large.settings.batch, large.settings.epochs) = (vec![512, 512], 8, 1000);
    let mut client = Client::to(&server);
    client.start(0, &large);
    let (frames, ending) = client.rest(0);
    assert!(matches!(&ending, Ending::Short { reason } if reason.contains("no memory")), "{ending:?}");
    assert!(client.save(frames.len() - 1).is_ok(), "the frames so far stand");
    assert!(!Client::to(&server).train(&small(0)).is_empty());

    large.settings.hidden = vec![1024, 1024];
    client.start(1, &large);
    assert!(client.refusal().message.contains("no memory"));
}
