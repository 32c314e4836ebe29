//! A real PostgreSQL and a real nginx, each in a folder of its own. `cargo xtask test` installs them.

use std::fs;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::{eventually, signal};

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

pub struct Postgres {
    port: u16,
    folder: TempDir,
}

pub struct Nginx {
    pub port: u16,
    process: Child,
    _folder: TempDir,
}

impl Postgres {
    /// A new cluster that is not yet started.
    pub fn create() -> Self {
        let folder = TempDir::new().unwrap();
        if folder.path().metadata().unwrap().uid() == 0 {
            chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let postgres = Self { port: free_port(), folder };
        assert!(postgres.tool("initdb", &["--username=test", "--auth=trust", "--no-sync", "-EUTF8", "--locale=C"]));
        postgres
    }

    pub fn url(&self) -> String {
        format!("postgres://test:secret@127.0.0.1:{}/postgres", self.port)
    }

    pub fn start(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k ''", self.port);
        assert!(self.tool("pg_ctl", &["start", "--wait", "--log=log", "--options", &options]));
    }

    pub fn sql(&self, statement: &str) {
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let pool = sqlx::PgPool::connect(&self.url()).await.unwrap();
            sqlx::raw_sql(statement).execute(&pool).await.unwrap();
        });
    }

    /// Stops it as a crash would. False if it was not running.
    pub fn crash(&self) -> bool {
        self.tool("pg_ctl", &["stop", "--wait", "--mode=immediate"])
    }

    fn tool(&self, name: &str, arguments: &[&str]) -> bool {
        let owner = self.folder.path().metadata().unwrap();
        let mut command = Command::new(program("INITDB", "initdb").with_file_name(name));
        command.args(arguments).env("PGDATA", "data").current_dir(&self.folder).uid(owner.uid()).gid(owner.gid());
        command.stdout(Stdio::null()).status().expect("PostgreSQL is installed; run `cargo xtask test`").success()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        if self.folder.path().join("data/postmaster.pid").exists() {
            self.crash();
        }
    }
}

impl Nginx {
    /// The shipped configuration inside the system's own.
    pub fn start(replicas: [u16; 2], prefix: &str) -> Self {
        let (folder, port) = (TempDir::new().unwrap(), free_port());
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/support/stock-nginx"));
        command.arg(folder.path()).args([port, replicas[0], replicas[1]].map(|port| port.to_string())).arg(prefix);
        let process = command.env("NGINX", program("NGINX", "nginx")).spawn().unwrap();
        let mut nginx = Self { port, process, _folder: folder };
        eventually("nginx listens", || {
            assert!(nginx.process.try_wait().unwrap().is_none(), "nginx is installed; run `cargo xtask test`");
            TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok()
        });
        nginx
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        // The master must be given time to end its worker.
        signal(&self.process, "TERM");
        self.process.wait().ok();
    }
}

/// The path that `cargo xtask test` has found, or else where Debian puts it, or else the bare name.
fn program(variable: &str, name: &str) -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let folders = versions.map(|version| version.path().join("bin")).chain([Path::new("/usr/sbin").into()]);
    let debian = || folders.map(|folder| folder.join(name)).find(|path| path.exists());
    std::env::var_os(variable).map(PathBuf::from).or_else(debian).unwrap_or_else(|| name.into())
}

fn free_port() -> u16 {
    TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port()
}
