//! Two replicas that share a real PostgreSQL and stand behind a real nginx.

#![cfg(unix)]

use pinnbound_shared::wire::{Ending, Request};

use crate::http::{certify, key};
use crate::support::client::Client;
use crate::support::server::{Server, request};
use crate::support::services::{Nginx, Postgres};
use crate::support::{TANH, small, weights};

#[test]
fn replicas_share_runs_and_saves_and_stand_in_for_each_other() {
    let postgres = Postgres::create();
    postgres.start();
    let mut replicas = Vec::from([(); 2].map(|()| Server::start(&["--database", &postgres.url()])));
    let ports = [replicas[0].port, replicas[1].port];
    let nginx = Nginx::start(ports, "/pinnbound/");
    let trainings =
        |replicas: &[Server]| replicas.iter().map(|replica| replica.metric("trainings_total")).collect::<Vec<_>>();
    let client = |route: u64| Client::at(nginx.port, &format!("/pinnbound/ws?route={route}"));

    // Equal experiments meet on one replica, and different ones use both.
    for seed in (0..24).chain(0..24) {
        let mut experiment = small(seed);
        experiment.settings.epochs = 0;
        client(seed).train(&experiment);
    }
    let before = trainings(&replicas);
    assert!(before[0] + before[1] == 24.0 && !before.contains(&0.0), "{before:?}");

    // What one replica was sent, the other can show.
    let experiment = serde_json::json!({ "problem": TANH }).to_string();
    let form = [("experiment", experiment.as_bytes()), ("weights", &weights())];
    let uploaded = key(&certify(nginx.port, "/pinnbound/", &form));
    assert_eq!(Client::to(&replicas[0]).open(&uploaded).solution, Client::to(&replicas[1]).open(&uploaded).solution);

    // Kill the replica of a run that is under way.
    let mut experiment = small(99);
    experiment.settings.epochs = 300;
    let mut first = client(99);
    first.start(0, &experiment);
    let mut frames = vec![first.frame(), first.frame()];
    let saved = first.save(1).unwrap();
    let working = usize::from(trainings(&replicas)[1] > before[1]);
    drop(replicas.remove(working));
    let mut second = client(99);
    second.send(&Request::Start { run: 0, experiment: experiment.clone(), from: frames.len() });
    let (rest, ending) = second.rest(0);
    frames.extend(rest);
    assert_eq!(ending, Ending::Finished);
    assert_eq!(frames, Client::to(&Server::start(&[])).train(&experiment));
    assert_eq!(second.open(&saved).solution, frames[1].solution);

    let get = |port, path: &str| request(port, &format!("GET {path}"), &[], b"").status;
    assert_eq!(
        ["/pinnbound/healthz", "/pinnbound", "/pinnbound/metrics"].map(|path| get(nginx.port, path)),
        [200, 301, 404]
    );
    let at_root = Nginx::start(ports, "/");
    assert_eq!(["/healthz", "/metrics"].map(|path| get(at_root.port, path)), [200, 404]);
    assert_eq!(Client::at(at_root.port, "/ws?route=1").open(&saved).solution, frames[1].solution);
}

#[test]
fn training_goes_on_without_the_database_and_saving_returns_with_it() {
    let postgres = Postgres::create();
    let server = Server::start(&["--database", &postgres.url()]);
    let mut client = Client::to(&server);
    let frames = client.train(&small(0));
    assert!(client.save(0).unwrap_err().contains("cannot be reached"));

    postgres.start();
    let key = client.save(0).unwrap();
    assert!(postgres.crash());
    assert!(client.save(1).unwrap_err().contains("cannot be reached"));
    assert_eq!(server.get("/healthz").status, 200);
    assert_eq!(Client::to(&server).train(&small(1)).len(), frames.len());

    postgres.start();
    assert_eq!(client.open(&key).solution, frames[0].solution);
    let log = std::fs::read_to_string(server.folder.path().join("log")).unwrap();
    assert!(log.contains("the database failed") && !log.contains("secret"), "{log}");
}
