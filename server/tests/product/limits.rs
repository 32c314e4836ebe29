//! Past each limit comes a clear refusal, and the server goes on.

use pinnbound_shared::experiment::{Settings, Spacing};
use pinnbound_shared::refusal::Kind;
use pinnbound_shared::wire::{Ending, Reply, Request};
use tungstenite::client::IntoClientRequest;
use tungstenite::{Error, HandshakeError};

use crate::http::certify;
use crate::support::client::Client;
use crate::support::server::{Server, connect, request};
use crate::support::{TANH, endless, eventually, small};

/// The status with which the server answers a websocket's handshake.
fn handshake(server: &Server, origin: Option<&str>) -> u16 {
    let mut request = format!("ws://127.0.0.1:{}/ws", server.port).into_client_request().unwrap();
    request.headers_mut().extend(origin.map(|origin| (tungstenite::http::header::ORIGIN, origin.parse().unwrap())));
    match tungstenite::client(request, connect(server.port)) {
        Ok((_, response)) => response.status().into(),
        Err(HandshakeError::Failure(Error::Http(response))) => response.status().into(),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn sizes_of_a_run() {
    let server = Server::start(&["--max-weights", "100", "--max-epochs", "50", "--max-batch", "64"]);
    let mut client = Client::to(&server);
    let mut refused = |change: fn(&mut Settings), words: &str| {
        let mut experiment = small(0);
        change(&mut experiment.settings);
        client.start(0, &experiment);
        let refusal = client.refusal();
        assert!(refusal.kind == Kind::Limit && refusal.message.contains(words), "{refusal}");
    };
    refused(|settings| settings.hidden = vec![10, 10], "at most 100 weights");
    refused(|settings| settings.epochs = 51, "at most 50 epochs");
    refused(|settings| settings.batch = 65, "at most 64 training points");
    refused(|settings| settings.hidden = vec![usize::MAX; 2], "");
    assert_eq!(server.metric("trainings_total"), 0.0);
    let upload = request(server.port, "POST /api/verify", &[], "0,".repeat(400_000).as_bytes());
    assert!(String::from_utf8_lossy(&upload.body).contains("at most 100 weights"));
}

#[test]
fn processor_time() {
    let server = Server::start(&["--max-run-seconds", "1"]);
    let mut client = Client::to(&server);
    client.start(0, &endless(0));
    let (frames, ending) = client.rest(0);
    assert!(!frames.is_empty());
    assert!(matches!(&ending, Ending::Short { reason } if reason.contains("processor time")), "{ending:?}");
}

#[test]
fn runs_on_one_connection() {
    let server = Server::start(&["--max-runs", "2"]);
    let mut client = Client::to(&server);
    (0..3).for_each(|run| client.start(run, &endless(run.into())));
    assert!(client.refusal().message.contains("at most 2 runs"));
}

#[test]
fn an_upload_may_have_as_many_weights_as_the_limit_says() {
    let server = Server::start(&["--max-run-seconds", "2"]);
    let experiment = serde_json::json!({ "problem": TANH }).to_string();
    let answer = |width: usize| {
        let tensor = |index: usize, shape: [usize; 2], start: usize| {
            let offsets = [start, start + 4 * shape[0] * shape[1]];
            format!(r#""{index}.weight":{{"dtype":"F32","shape":{shape:?},"data_offsets":{offsets:?}}}"#)
        };
        let last = 4 * (width + width * width);
        let tensors = [tensor(0, [width, 1], 0), tensor(2, [width, width], 4 * width), tensor(4, [1, width], last)];
        let header = format!("{{{}}}", tensors.join(","));
        let file = [&(header.len() as u64).to_le_bytes(), header.as_bytes(), &vec![0; last + 4 * width]].concat();
        let response = certify(server.port, "/", &[("experiment", experiment.as_bytes()), ("weights", &file)]);
        String::from_utf8(response.body).unwrap()
    };
    let (fits, too_many) = (answer(1090), answer(1100));
    assert!(!fits.contains("weights"), "{fits}");
    assert!(too_many.contains("1200000"), "{too_many}");
}

#[test]
fn rate_counts_for_each_connection_not_each_address() {
    let server = Server::start(&["--max-rate", "3"]);
    let mut client = Client::to(&server);
    client.train(&small(0));
    let bound = Request::Bound { run: 0, frame: 0, count: 1, spacing: Spacing::Equal };
    (0..200).for_each(|_| client.send(&bound));
    let message = client.until(|reply| if let Reply::Failed { message, .. } = reply { Some(message) } else { None });
    assert!(message.contains("faster than"), "{message}");

    let mut neighbour = Client::to(&server);
    neighbour.train(&small(0));
    assert!(matches!(neighbour.ask(&bound), Reply::Bound { .. }));
}

#[test]
fn sizes_of_messages_and_uploads() {
    let server = Server::start(&["--max-message-kb", "2", "--max-upload-mb", "1"]);
    let mut client = Client::to(&server);
    client.0.send(" ".repeat(3000).into()).unwrap();
    assert!(client.failure().contains("2 KB"));
    for (path, bytes, limit) in [("/api/run", 3000, "2 KB"), ("/api/verify", (1 << 20) + 1, "1 MB")] {
        let response = request(server.port, &format!("POST {path}"), &[], &vec![b' '; bytes]);
        assert_eq!(response.status, 413);
        assert!(String::from_utf8_lossy(&response.body).contains(limit));
    }
}

#[test]
fn connections() {
    let server = Server::start(&["--max-connections", "1"]);
    let first = Client::to(&server);
    assert_eq!(handshake(&server, None), 503);
    assert_eq!(server.get("/healthz").status, 200);
    drop(first);
    eventually("the seat is free again", || handshake(&server, None) == 101);
}

#[test]
fn other_sites_pages_are_turned_away() {
    let server = Server::start(&["--allow-origin", "https://friend.example/"]);
    let own = format!("http://127.0.0.1:{}", server.port);
    for (origin, status) in [
        (&*own, 101),
        ("https://friend.example", 101),
        ("https://friend.example.other.example", 403),
        ("http://127.0.0.1", 403),
        ("null", 403),
    ] {
        assert_eq!(handshake(&server, Some(origin)), status, "{origin}");
    }
    assert_eq!(request(server.port, "POST /api/run", &["Origin: https://other.example"], b"{}").status, 403);
}
