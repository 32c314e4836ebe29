//! Saved runs in SQLite: restarts, upgrades, and storage that fails.

use std::fs;
use std::process::Command;

use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal::Kind;
use pinnbound_shared::wire::Request;
use tempfile::TempDir;

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::{json, small};

fn url(folder: &TempDir) -> String {
    format!("sqlite://{}/odd name #1?%20/runs.db", folder.path().display())
}

/// Saves ever new networks until one fails. Returns the keys, and the failure.
fn fill(client: &mut Client) -> (Vec<String>, String) {
    let mut keys = Vec::new();
    for seed in 0..100 {
        let mut experiment = small(seed);
        (experiment.settings.hidden, experiment.settings.epochs) = (vec![64, 64], 0);
        client.train(&experiment);
        match client.save(0) {
            Ok(key) => keys.push(key),
            Err(message) => return (keys, message),
        }
    }
    panic!("every save succeeded");
}

#[test]
fn a_confirmed_save_survives_kill_9() {
    let folder = TempDir::new().unwrap();
    let flags = ["--database", &url(&folder)];
    let server = Server::start(&flags);
    let mut client = Client::to(&server);
    let frames = client.train(&small(0));
    let key = client.save(1).unwrap();
    assert_eq!(client.save(1).as_ref(), Ok(&key), "saving twice gives one link");
    drop(server);
    assert!(folder.path().join("odd name #1?%20/runs.db").exists());

    let server = Server::start(&flags);
    let opened = Client::to(&server).open(&key);
    assert_eq!((opened.epoch, &opened.solution), (frames[1].epoch, &frames[1].solution));
    assert_eq!(server.metric("trainings_total"), 0.0);

    let file = folder.path().join("run.json");
    fs::write(&file, server.get(&format!("/api/saved/{key}")).body).unwrap();
    let (status, verified) = json(&["verify", file.to_str().unwrap()]);
    let (_, linked) = json(&[&["run", "--link", &format!("?saved={key}")][..], &flags].concat());
    assert_eq!((status, &verified["solution"]), (0, &linked["solution"]));
}

#[cfg(target_os = "linux")]
#[test]
fn by_default_runs_are_kept_in_the_data_folder() {
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    client.train(&small(0));
    client.save(0).unwrap();
    assert!(server.folder.path().join(".local/share/pinnbound/runs.db").exists());
}

#[test]
fn a_database_of_version_1_still_opens() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("runs.db");
    fs::write(&file, include_bytes!("samples/version-1.db")).unwrap();
    let server = Server::start(&["--database", &format!("sqlite://{}", file.display())]);
    let frame = Client::to(&server).open("jfyywhyq0bp7");
    assert_eq!((frame.epoch, frame.verdict.outcome), (20, Outcome::Proven));
    assert!((frame.solution[0].re.last().unwrap() - 1.2426552762164818).abs() < 1e-13);
}

#[test]
fn an_unknown_key_is_explained() {
    let server = Server::start(&[]);
    let mut client = Client::to(&server);
    for key in ["abcdefghjkmn", "", "it's\0not a key"] {
        client.send(&Request::Open { run: 0, key: key.into() });
        let refusal = client.refusal();
        assert!(refusal.kind == Kind::File && refusal.message.contains("No run is saved"), "{refusal}");
    }
    assert_eq!(server.get("/api/saved/abcdefghjkmn").status, 404);
}

#[test]
fn stored_bytes_are_limited() {
    let server = Server::start(&["--max-stored-mb", "1"]);
    let mut client = Client::to(&server);
    let (keys, message) = fill(&mut client);
    assert!(message.contains("room for saved runs is used up"), "{message}");
    assert_eq!(client.open(&keys[0]).epoch, 0);
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_explained_and_loses_nothing() {
    // A limit on file size makes writes fail as they do on a full disk, and needs no privileges.
    let script = r#"trap "" XFSZ; ulimit -f 600; exec "$0""#;
    let server = Server::start_with(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_pinnbound")]));
    let mut client = Client::to(&server);
    let (keys, message) = fill(&mut client);
    assert!(message.contains("disk is full"), "{message}");
    assert!(!keys.is_empty() && keys.iter().all(|key| client.open(key).epoch == 0));
    assert_eq!(client.train(&small(0)).last().unwrap().epoch, 20);
}
