//! Runs over the websocket: their frames, sharing, stopping, and questions about a frame.

use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::Kind;
use pinnbound_shared::wire::{Ending, Format, Reply, Request};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::{endless, eventually, small};

/// Waits until the server has stopped training.
fn comes_to_rest(server: &Server) {
    eventually("the work ends", || {
        let before = server.metric("run_seconds_total");
        std::thread::sleep(std::time::Duration::from_millis(300));
        server.metric("run_seconds_total") == before
    });
}

#[test]
fn streams_forty_frames_from_the_untrained_network_on() {
    let server = Server::start(&[]);
    let mut experiment = small(0);
    experiment.settings.epochs = 1000;
    let epochs: Vec<_> = Client::to(&server).train(&experiment).iter().map(|frame| frame.epoch).collect();
    assert!(epochs.len() >= 40 && epochs.is_sorted(), "{epochs:?}");
    assert_eq!((epochs[0], epochs[epochs.len() - 1]), (0, 1000));
}

#[test]
fn equal_experiments_share_one_training_also_with_latecomers() {
    let server = Server::start(&[]);
    let mut clients = [(); 5].map(|()| Client::to(&server));
    clients.iter_mut().for_each(|client| client.start(0, &small(0)));
    let streams = clients.map(|mut client| client.rest(0).0);
    eventually("all have left", || server.metric("connections") == 0.0);
    let late = Client::to(&server).train(&small(0));
    assert!(late.iter().all(|frame| frame.verdict.outcome == Outcome::Proven));
    assert!(streams.iter().all(|frames| *frames == late));
    assert_eq!(server.metric("trainings_total"), 1.0);
    assert_ne!(Client::to(&server).train(&small(1)), late);
}

#[test]
fn frames_that_left_the_cache_come_back_with_the_same_numbers() {
    let server = Server::start(&["--cache-mb", "0"]);
    let frames = Client::to(&server).train(&small(0));
    assert!(server.metric("proofs_redone_total") > 0.0);
    assert_eq!(server.metric("cache_bytes"), 0.0);
    eventually("the run is let go", || server.metric("run_bytes") == 0.0);
    assert_eq!(frames, Client::to(&Server::start(&[])).train(&small(0)));
}

#[test]
fn answers_questions_about_any_frame_in_order() {
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    let frames = client.train(&small(0));
    let (run, frame, spacing) = (0, 1, Spacing::Equal);
    for count in [10_000, 10, 0] {
        client.send(&Request::Bound { run, frame, count, spacing });
    }
    assert!(matches!(client.answer(), Reply::Bound { bound, .. } if bound.count == 10_000));
    assert_eq!(client.answer(), Reply::Bound { run, frame, bound: frames[1].bounds[1].clone() });
    assert!(client.failure().contains("subintervals"));

    let shares = client.ask(&Request::Shares { run, frame, count: 4, spacing, t: 2.0 });
    assert!(matches!(&shares, Reply::Shares { shares, .. } if shares.shares.len() == 4), "{shares:?}");
    for (format, part) in [(Format::Run, "\"weights\""), (Format::Csv, "t,"), (Format::Python, "def ")] {
        let reply = client.ask(&Request::Export { run, frame, format });
        assert!(matches!(&reply, Reply::Exported { text, .. } if text.contains(part)), "{reply:?}");
    }
    client.send(&Request::Bound { run, frame: frames.len(), count: 1, spacing });
    assert!(client.failure().contains("no frame"));
}

#[test]
fn stop_ends_the_work_and_keeps_the_frames() {
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    client.start(0, &endless(0));
    let first = client.frame();
    client.send(&Request::Stop { run: 0 });
    assert_eq!(client.rest(0).1, Ending::Stopped);
    comes_to_rest(&server);
    let answer = client.ask(&Request::Bound { run: 0, frame: 0, count: 1, spacing: Spacing::Equal });
    assert_eq!(answer, Reply::Bound { run: 0, frame: 0, bound: first.bounds[0].clone() });
}

#[test]
fn the_work_goes_on_until_the_last_follower_has_left() {
    let server = Server::start(&[]);
    let [mut leaving, mut staying] = [(); 2].map(|()| Client::to(&server));
    leaving.start(0, &endless(0));
    leaving.frame();
    staying.start(0, &endless(0));
    drop(leaving);
    let spent = server.metric("run_seconds_total");
    eventually("the run goes on", || server.metric("run_seconds_total") > spent + 0.3);
    drop(staying);
    comes_to_rest(&server);
}

#[test]
fn a_huge_run_starves_nobody() {
    let server = Server::start(&["--threads", "1"]);
    let mut client = Client::to(&server);
    (1..=3).for_each(|run| client.start(run, &endless(run.into())));
    assert_eq!(client.train(&small(0)).last().unwrap().epoch, 20);
}

#[test]
fn a_client_that_must_wait_is_told() {
    let server = Server::start(&["--threads", "1"]);
    let mut client = Client::to(&server);
    (0..32).for_each(|run| client.start(run, &endless(run.into())));
    assert!(client.until(|reply| if let Reply::Waiting { ahead, .. } = reply { Some(ahead) } else { None }) > 0);
}

#[test]
fn a_client_that_never_reads_holds_nobody_up() {
    let server = Server::start(&[]);
    let mut experiment = small(0);
    experiment.settings.epochs = 200;
    let mut deaf = Client::to(&server);
    // Far more than the sockets' buffers hold.
    (0..32).for_each(|run| deaf.start(run, &experiment));
    let frames = Client::to(&server).train(&experiment).len();
    comes_to_rest(&server);
    assert!(server.metric("frames_total") < (16 * frames) as f64, "frames pile up for it");
}

#[test]
fn a_reconnecting_client_gets_only_what_it_lacks() {
    let frames = Client::to(&Server::start(&[])).train(&small(0));
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    client.send(&Request::Start { run: 0, experiment: small(0), from: 2 });
    assert_eq!(client.rest(0), (frames[2..].to_vec(), Ending::Finished));
}

#[test]
fn nonsense_is_answered_and_the_connection_lives_on() {
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    for nonsense in ["", "{", r#"{"type":"dance"}"#, r#"{"type":"stop","run":-1}"#, &"[".repeat(5000)] {
        client.0.send(nonsense.into()).unwrap();
        assert!(client.failure().contains("cannot be read"));
    }
    client.0.send(vec![0_u8; 9].into()).unwrap();
    assert!(client.failure().contains("JSON text"));
    client.send(&Request::Save { run: 9, frame: 0 });
    assert!(client.failure().contains("not open"));

    let mut experiment = small(0);
    experiment.problem = "u' = ".into();
    client.start(0, &experiment);
    assert_eq!(client.refusal().kind, Kind::Syntax);
    assert!(!client.train(&small(0)).is_empty());
}
