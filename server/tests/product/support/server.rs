//! A running `pinnbound serve`, and plain HTTP requests. The load benchmark shares this file.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

pub const DEADLINE: Duration = Duration::from_secs(120);

pub struct Server {
    pub port: u16,
    pub process: Child,
    /// Its home and working folder, which holds its `log`.
    pub folder: TempDir,
}

pub struct Response {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: Vec<u8>,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::start_with(Command::new(env!("CARGO_BIN_EXE_pinnbound")).args(flags))
    }

    pub fn start_with(command: &mut Command) -> Self {
        let folder = TempDir::new().unwrap();
        let log = File::create(folder.path().join("log")).unwrap();
        command.env("HOME", folder.path()).env_remove("XDG_DATA_HOME").env_remove("PINNBOUND_DATABASE");
        command.env("PINNBOUND_PORT", "0").env_remove("PINNBOUND_HOST").current_dir(&folder);
        let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let port = line.strip_prefix("pinnbound is at http://127.0.0.1:").expect("the server prints its address");
        Self { port: port.trim().trim_end_matches('/').parse().unwrap(), process, folder }
    }

    pub fn get(&self, path: &str) -> Response {
        request(self.port, &format!("GET {path}"), &[], b"")
    }

    pub fn metric(&self, name: &str) -> f64 {
        let text = String::from_utf8(self.get("/metrics").body).unwrap();
        let value = text.lines().find_map(|line| line.strip_prefix(&format!("pinnbound_{name} ")));
        value.unwrap_or_else(|| panic!("no metric {name} in {text}")).parse().unwrap()
    }
}

impl Drop for Server {
    /// As `kill -9` does.
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

pub fn connect(port: u16) -> TcpStream {
    let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
}

/// `line` is the method and the path.
pub fn request(port: u16, line: &str, headers: &[&str], body: &[u8]) -> Response {
    let mut stream = connect(port);
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    let head = format!("{line} HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\nContent-Length: {}\r\n{headers}\r\n", body.len());
    // A server that refuses a large body may close before all of it is sent.
    stream.write_all(&[head.as_bytes(), body].concat()).ok();
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).ok();
    let end = bytes.windows(4).position(|window| window == b"\r\n\r\n").expect("a response");
    let head = String::from_utf8_lossy(&bytes[..end]).to_lowercase();
    Response { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(end + 4) }
}
