//! Long work gives way to others, ends when nobody wants it, and counts toward the limit.

use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::wire::{Ending, Reply, Request};

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::slow::{self, FAST_WAVE};
use crate::support::{eventually, small};

/// Its first proof takes minutes.
fn start_a_long_proof(server: &Server, seed: u64) -> Client {
    let mut experiment = slow::experiments().remove(1);
    experiment.settings.seed = seed;
    let mut client = Client::to(server);
    client.start(0, &experiment);
    client.until(|reply| matches!(reply, Reply::Started { .. }).then_some(()));
    client
}

#[test]
fn a_proof_ends_when_it_is_stopped_replaced_or_left() {
    let server = Server::start(&[]);
    let endings: [fn(Client) -> Option<Client>; 3] = [
        |mut client| {
            client.send(&Request::Stop { run: 0 });
            Some(client)
        },
        |mut client| {
            client.train(&small(0));
            Some(client)
        },
        |_| None,
    ];
    for (seed, end) in (0..).zip(endings) {
        let client = start_a_long_proof(&server, seed);
        let begun = server.metric("run_seconds_total");
        eventually("the proof is under way", || server.metric("run_seconds_total") > begun + 0.5);
        let _client = end(client);
        eventually("the cores are free", || server.metric("running_jobs") + server.metric("waiting_jobs") == 0.0);
        eventually("its memory is freed", || server.metric("run_bytes") < 4e6);
    }
    assert_eq!(server.metric("frames_total"), Client::to(&server).train(&small(0)).len() as f64, "no proof went on");
}

#[test]
fn a_bystander_finishes_while_long_proofs_hold_the_only_core() {
    let server = Server::start(&["--threads", "1"]);
    let _holders: Vec<_> = (0..5).map(|seed| start_a_long_proof(&server, seed)).collect();
    let frames = Client::to(&server).train(&small(0));
    assert_eq!(server.metric("frames_total"), frames.len() as f64);
}

#[test]
fn the_limit_ends_a_run_within_its_first_proof() {
    let server = Server::start(&["--max-run-seconds", "1"]);
    let (frames, ending) = start_a_long_proof(&server, 0).rest(0);
    assert!(frames.is_empty());
    assert!(matches!(&ending, Ending::Short { reason } if reason.contains("processor time")), "{ending:?}");
}

#[test]
fn questions_count_toward_the_limit_of_the_one_who_asks() {
    let server = Server::start(&["--max-run-seconds", "1", "--max-rate", "100000"]);
    let [mut greedy, mut other] = [(); 2].map(|()| Client::to(&server));
    greedy.train(&small(0));
    other.train(&small(0));
    let shares = Request::Shares { run: 0, frame: 0, count: 10_000, spacing: Spacing::Equal, t: 2.0 };
    let failure = (0..10_000).find_map(|_| match greedy.ask(&shares) {
        Reply::Failed { message, .. } => Some(message),
        _ => None,
    });
    assert!(failure.unwrap().contains("processor time"));
    assert!(greedy.save(0).is_ok(), "the run can still be kept");
    assert!(matches!(other.ask(&shares), Reply::Shares { .. }));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_command_line_and_leaves_no_draft() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let folder = tempfile::TempDir::new().unwrap();
    let names = || std::fs::read_dir(&folder).unwrap().flatten().map(|entry| entry.file_name()).collect::<Vec<_>>();
    let start = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pinnbound"));
        command.current_dir(&folder).arg("run").args(arguments).stdout(Stdio::null()).spawn().unwrap()
    };
    let mut proving = start(&[FAST_WAVE, "--save", "run.json"]);
    std::thread::sleep(std::time::Duration::from_millis(300));
    crate::support::signal(&proving, "INT");
    assert_eq!((proving.wait().unwrap().signal(), names()), (Some(2), vec![]));

    // Interrupted as soon as its draft has some content.
    let mut writing = start(&[crate::support::DECAY, "--epochs", "0", "--points", "100001", "--csv", "a.csv"]);
    let has_content = |name: &std::ffi::OsString| folder.path().join(name).metadata().is_ok_and(|file| file.len() > 0);
    while !names().iter().any(has_content) {
        assert!(writing.try_wait().unwrap().is_none() || !names().is_empty());
    }
    crate::support::signal(&writing, "INT");
    writing.wait().unwrap();
    assert_eq!(names(), ["a.csv"]);
}
