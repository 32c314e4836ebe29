//! The HTTP routes, and the server as its operator sees it.

use std::process::Command;

use pinnbound_shared::frame::Outcome;
use pinnbound_shared::wire::Uploaded;
use serde_json::Value;
use tungstenite::Message;

use crate::support::client::Client;
use crate::support::server::{Response, Server, request};
use crate::support::{DECAY, TANH, endless, json, pinnbound, small, weights};

fn parsed(response: &Response) -> (u16, Value) {
    (response.status, serde_json::from_slice(&response.body).unwrap())
}

/// Sends a multipart form to `api/certify` under a prefix.
pub fn certify(port: u16, prefix: &str, fields: &[(&str, &[u8])]) -> Response {
    let mut body = Vec::new();
    for (name, value) in fields {
        body.extend(format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").bytes());
        body.extend([*value, b"\r\n"].concat());
    }
    body.extend(b"--edge--\r\n");
    request(port, &format!("POST {prefix}api/certify"), &["Content-Type: multipart/form-data; boundary=edge"], &body)
}

pub fn key(response: &Response) -> String {
    assert_eq!(response.status, 200, "{}", String::from_utf8_lossy(&response.body));
    serde_json::from_slice::<Uploaded>(&response.body).unwrap().key
}

#[test]
fn serves_the_page_from_any_folder() {
    let server = Server::start(&[]);
    let index = server.get("/?embed");
    if option_env!("PINNBOUND_PAGE") == Some("none") {
        return assert!(String::from_utf8_lossy(&index.body).contains("PINNBOUND_PAGE=none"));
    }
    assert!(index.head.contains("content-type: text/html") && index.head.contains("default-src 'self'"));
    assert!(!index.head.contains("frame-ancestors") && !index.head.contains("x-frame-options"));
    assert!(["/gallery", "/paper"].iter().all(|view| server.get(view).body == index.body));
    assert!(["/nothing", "/assets/nothing", "/assets/../Cargo.toml"].iter().all(|path| server.get(path).status == 404));

    let wasm = |headers: &[&str]| request(server.port, "GET /pkg/pinnbound-frontend_bg.wasm", headers, b"");
    let (plain, packed) = (wasm(&["Accept-Encoding: gzip;q=0"]), wasm(&["Accept-Encoding: br;q=0, gzip"]));
    assert!(plain.body.starts_with(b"\0asm") && plain.head.contains("application/wasm"));
    assert!(packed.head.contains("content-encoding: gzip") && packed.body.starts_with(&[0x1f, 0x8b]));
    let smallest = wasm(&["Accept-Encoding: gzip, deflate, br, zstd"]);
    assert!(smallest.head.contains("content-encoding: br") && smallest.body.len() < packed.body.len());
    let tag = plain.head.lines().find_map(|line| line.strip_prefix("etag: w/")).unwrap();
    assert_eq!(wasm(&[&format!("If-None-Match: W/{tag}")]).status, 304);
}

#[test]
fn a_script_gets_what_the_command_line_prints() {
    let server = Server::start(&[]);
    let post = |path: &str, body: &[u8]| parsed(&request(server.port, &format!("POST {path}"), &[], body));
    let experiment = serde_json::to_vec(&small(3)).unwrap();
    let (status, mut served) = post("/api/run?points=9&route=x", &experiment);
    let flags = ["--hidden", "8", "--batch", "32", "--epochs", "20", "--seed", "3", "--points", "9"];
    let (_, mut printed) = json(&[&["run", DECAY][..], &flags].concat());
    assert!(served["seconds"].take()["train"].is_f64() && printed["seconds"].take().is_object());
    assert_eq!((status, served), (200, printed));

    for (path, body, expected, kind) in [
        ("/api/run", &br#"{"problem": "u' = -u; t in [0, 1]"}"#[..], 422, "conditions"),
        ("/api/run", br#"{"problem": "", "settings": {"epoch": 1}}"#, 400, "syntax"),
        ("/api/run?points=1", &experiment, 422, "limit"),
        ("/api/verify", b"\x80\x04 not a run", 422, "file"),
    ] {
        let (status, out) = post(path, body);
        assert_eq!((status, out["error"]["kind"].as_str()), (expected, Some(kind)), "{out}");
    }
}

#[test]
fn an_uploaded_run_is_shown_only_if_its_claims_follow() {
    let server = Server::start(&[]);
    let file = String::from_utf8(pinnbound(&["run", DECAY, "--digits", "6", "--save", "-"]).stdout).unwrap();
    let upload = |file: &str| request(server.port, "POST /api/verify", &[], file.as_bytes());
    let frame = Client::to(&server).open(&key(&upload(&file)));
    assert!(frame.verdict.outcome == Outcome::Proven && frame.verdict.largest_bound.unwrap() < 1e-6);
    assert_eq!(upload(&file.replace("u(0) = 1", "u(0) = 2")).status, 422);
}

#[test]
fn uploaded_weights_are_certified_and_can_be_saved() {
    let server = Server::start(&[]);
    let experiment = serde_json::json!({ "problem": TANH }).to_string();
    let (experiment, weights) = (("experiment", experiment.as_bytes()), weights());
    let fields = [experiment, ("weights", &weights), ("ansatz", b"u = -N"), ("input", b"-t")];
    let mut client = Client::to(&server);
    let frame = client.open(&key(&certify(server.port, "/", &fields)));
    assert!(frame.verdict.largest_bound.unwrap() < 1e-10);
    let saved = client.save(0).unwrap();
    assert_eq!(client.open(&saved).solution, frame.solution);

    assert_eq!(certify(server.port, "/", &[experiment]).status, 400);
    let (status, out) = parsed(&certify(server.port, "/", &[experiment, ("weights", &weights[..50])]));
    assert_eq!((status, out["error"]["kind"].as_str()), (422, Some("file")));
}

#[cfg(unix)]
#[test]
fn stops_cleanly_on_sigterm_and_logs_json() {
    let mut server = Server::start_with(Command::new(env!("CARGO_BIN_EXE_pinnbound")).arg("serve"));
    let mut client = Client::to(&server);
    client.start(0, &endless(0));
    client.frame();
    assert!(Command::new("sh").arg("-c").arg(format!("kill {}", server.process.id())).status().unwrap().success());
    let close = std::iter::from_fn(|| client.0.read().ok()).last();
    assert!(matches!(&close, Some(Message::Close(Some(frame))) if u16::from(frame.code) == 1012), "{close:?}");
    assert_eq!(server.process.wait().unwrap().code(), Some(0));

    let log = std::fs::read_to_string(server.folder.path().join("log")).unwrap();
    let messages: Vec<_> =
        log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["message"].take()).collect();
    assert_eq!(messages, ["listening", "run begun", "stopping", "stopped"]);
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let server = Server::start(&[]);
    let port = server.port.to_string();
    for (flags, status, words) in [(["--port", &port], 1, "--port"), (["--database", "runs"], 2, "sqlite://PATH")] {
        let output = pinnbound(&flags);
        assert_eq!(output.status.code(), Some(status));
        assert!(String::from_utf8_lossy(&output.stderr).contains(words));
    }
}

#[test]
fn a_link_has_its_own_title_and_picture() {
    let server = Server::start(&[]);
    let picture = |query: &str| server.get(&format!("/api/preview?{query}"));
    let [spring, stiffer] = ["preset=spring", "preset=spring&set=k:9"].map(picture);
    assert!(spring.head.contains("image/png") && spring.body.starts_with(b"\x89PNG") && spring.body != stiffer.body);
    assert_eq!([picture("preset=sprung").status, picture("").status], [422, 422]);
    if option_env!("PINNBOUND_PAGE") == Some("none") {
        return;
    }
    let page = |query: &str| String::from_utf8(server.get(&format!("/?{query}")).body).unwrap();
    let expected = format!(r#"content="http://127.0.0.1:{}/api/preview?preset=spring&amp;set=k:9""#, server.port);
    assert!(page("preset=spring&set=k:9").contains("<title>Spring and damper, k = 9 · pinnbound</title>"));
    assert!(page("preset=spring&set=k:9").contains(&expected));
    assert!(page("problem=u'=%22%3E%3C/title%3E").contains("<title>u'=&quot;&gt;&lt;/title&gt; ·"));
}
