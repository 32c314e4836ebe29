//! Saving says what is wrong with the database, and works again once that is mended.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::client::Client;
use crate::support::server::Server;
use crate::support::{pinnbound, small};

fn trained(server: &Server) -> Client {
    let mut client = Client::to(server);
    client.train(&small(0));
    client
}

#[cfg(unix)]
#[test]
fn a_failed_migration_blocks_no_other_replica() {
    let postgres = crate::support::services::Postgres::create();
    postgres.start();
    postgres.sql("CREATE TABLE uploads (other INT)");
    let first = Server::start(&["--database", &postgres.url()]);
    let mut client = trained(&first);
    assert!(client.save(0).unwrap_err().contains("tables"));

    postgres.sql("DROP TABLE uploads");
    let second = Server::start(&["--database", &postgres.url()]);
    assert!(trained(&second).save(0).is_ok() && client.save(1).is_ok());
}

#[test]
fn an_sqlite_file_works_again_once_it_is_restored() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("runs.db");
    let server = Server::start(&["--database", &format!("sqlite://{}", file.display())]);
    let mut client = trained(&server);
    let key = client.save(0).unwrap();
    let backup = fs::read(&file).unwrap();
    let put = |bytes: &[u8]| {
        fs::write(file.with_extension("new"), bytes).unwrap();
        fs::rename(file.with_extension("new"), &file).unwrap();
    };
    // A write version that SQLite does not know makes a file read-only, even for root.
    let mut read_only = backup.clone();
    read_only[18] = 3;
    for (broken, words) in [(vec![b'x'; 8192], "damaged"), (read_only, "read-only")] {
        put(&broken);
        let message = client.save(1).unwrap_err();
        assert!(message.contains(words), "{message}");
        put(&backup);
        assert!(client.save(1).is_ok());
        assert_eq!(server.get(&format!("/api/saved/{key}")).status, 200);
    }
    fs::remove_file(&file).unwrap();
    assert!(client.save(2).is_ok() && file.exists());
}

#[test]
fn an_sqlite_url_names_the_file_that_it_seems_to() {
    let has = |server: &Server, name: &str| server.folder.path().join(name).exists();
    for (url, name) in [("sqlite://~/a.db", "a.db"), ("sqlite:b.db?cache=shared&mode=rwc", "b.db")] {
        let server = Server::start(&["--database", url]);
        assert!(trained(&server).save(0).is_ok() && has(&server, name), "{url}");
        assert_eq!(fs::read_dir(&server.folder).unwrap().count(), 2, "only the log is beside it");
    }

    let server = Server::start(&["--database", "sqlite://b.db?mode=rw"]);
    let mut client = trained(&server);
    assert!(client.save(0).is_err() && !has(&server, "b.db?mode=rw"), "this mode creates nothing");
    fs::write(server.folder.path().join("b.db"), "").unwrap();
    assert!(client.save(0).is_ok());

    for url in ["sqlite://b.db?mode=memory", "sqlite://b.db?timeout=5"] {
        assert_eq!(pinnbound(&["--database", url]).status.code(), Some(2), "{url}");
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_the_first_release_misnamed_still_opens() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("b.db?mode=rw"), include_bytes!("samples/version-1.db")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_pinnbound"));
    command.args(["run", "--link", "?saved=jfyywhyq0bp7", "--database", "sqlite://b.db?mode=rw"]);
    assert!(command.current_dir(&folder).output().unwrap().status.success());
}
