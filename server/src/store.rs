//! Keeps run files in SQLite or PostgreSQL, each under a key made from its contents.
//!
//! The connection is made when it is needed, so a database that is down stops nothing else, and is used again as
//! soon as it is back.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use etcetera::BaseStrategy;
use futures_util::future::BoxFuture;
use pinnbound_shared::refusal::{Kind, Refusal};
use prometheus_client::metrics::counter::Counter;
use sha2::{Digest, Sha256};
use sqlx::AnyPool;
use sqlx::any::AnyPoolOptions;
use sqlx::error::BoxDynError;
use sqlx::migrate::{MigrateError, Migration, MigrationSource, MigrationType, Migrator};
use tokio::sync::OnceCell;

/// A released migration never changes: sqlx checks its checksum.
const MIGRATIONS: [(i64, &str, &str); 1] = [(1, "runs", include_str!("../migrations/1_runs.sql"))];

const CONNECT_TIME: Duration = Duration::from_secs(3);
const QUERY_TIME: Duration = Duration::from_secs(15);
const UPLOAD_SECONDS: i64 = 24 * 60 * 60;
const UPLOAD_BYTES: i64 = 256 << 20;

pub struct Store {
    pool: AnyPool,
    /// The folder of an SQLite file, made on first use.
    folder: Option<PathBuf>,
    migrated: OnceCell<()>,
    errors: Counter,
}

#[derive(Debug, PartialEq)]
pub enum StoreError {
    NotFound,
    OverLimit,
    DiskFull,
    Unavailable,
}

impl Store {
    /// Checks the URL, and does not connect yet. Without one, SQLite in the user's data folder.
    pub fn new(url: Option<&str>, errors: Counter) -> Result<Self, String> {
        sqlx::any::install_default_drivers();
        let (url, file) = match url {
            Some(url) if url.starts_with("postgres://") || url.starts_with("postgresql://") => (url.to_owned(), None),
            _ => {
                let file = sqlite_file(url)?;
                let escaped = file.to_string_lossy().replace('%', "%25").replace('?', "%3F").replace('#', "%23");
                (format!("sqlite:{escaped}?mode=rwc"), Some(file))
            }
        };
        // SQLite has one writer at a time. Its default settings sync each commit to the disk.
        let pool = AnyPoolOptions::new()
            .max_connections(if file.is_some() { 1 } else { 8 })
            .acquire_timeout(if file.is_some() { QUERY_TIME } else { CONNECT_TIME })
            .connect_lazy(&url)
            .map_err(|error| format!("The database URL cannot be read: {error}."))?;
        let folder = file.as_deref().and_then(Path::parent).map(Path::to_owned);
        Ok(Self { pool, folder, migrated: OnceCell::new(), errors })
    }

    /// Connects, and brings the tables up to date.
    pub async fn prepare(&self) -> Result<(), StoreError> {
        self.attempt(async { Ok(()) }).await
    }

    /// Stores the file for good, unless all saved runs would then take more than `max_bytes`. Returns its key.
    pub async fn save(&self, file: &str, max_bytes: i64) -> Result<String, StoreError> {
        let key = key(file);
        let stored = self.attempt(async {
            let insert = "INSERT INTO runs (id, created, bytes, file) SELECT $1, $2, $3, $4 \
                          WHERE (SELECT COALESCE(SUM(bytes), 0) FROM runs) + $3 <= $5 ON CONFLICT DO NOTHING";
            let insert = sqlx::query(insert).bind(&key).bind(now()).bind(file.len() as i64).bind(file);
            insert.bind(max_bytes).execute(&self.pool).await?;
            let select = sqlx::query("SELECT id FROM runs WHERE id = $1 AND file = $2");
            select.bind(&key).bind(file).fetch_optional(&self.pool).await
        });
        if stored.await?.is_some() { Ok(key) } else { Err(StoreError::OverLimit) }
    }

    /// Stores the file for a day, or until newer uploads need the room.
    pub async fn hold_upload(&self, key: &str, file: &str) -> Result<(), StoreError> {
        self.attempt(async {
            let expire = "DELETE FROM uploads WHERE created < $1 OR id IN (SELECT id FROM \
                          (SELECT id, SUM(bytes) OVER (ORDER BY created DESC, id) AS total FROM uploads) AS newest \
                          WHERE total > $2)";
            let room = UPLOAD_BYTES - file.len() as i64;
            sqlx::query(expire).bind(now() - UPLOAD_SECONDS).bind(room).execute(&self.pool).await?;
            let insert = "INSERT INTO uploads (id, created, bytes, file) VALUES ($1, $2, $3, $4) \
                          ON CONFLICT (id) DO UPDATE SET created = excluded.created";
            sqlx::query(insert).bind(key).bind(now()).bind(file.len() as i64).bind(file).execute(&self.pool).await?;
            Ok(())
        })
        .await
    }

    pub async fn load(&self, key: &str) -> Result<String, StoreError> {
        if key.len() > 64 || !key.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(StoreError::NotFound);
        }
        let select = "SELECT file FROM runs WHERE id = $1 UNION ALL SELECT file FROM uploads WHERE id = $1 LIMIT 1";
        let file = sqlx::query_scalar(select).bind(key.to_ascii_lowercase()).fetch_optional(&self.pool);
        self.attempt(file).await?.ok_or(StoreError::NotFound)
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }

    /// The cause of a failure goes to the log alone, as it may name the database's host or files.
    async fn attempt<T>(&self, queries: impl Future<Output = sqlx::Result<T>>) -> Result<T, StoreError> {
        let result = tokio::time::timeout(QUERY_TIME, async {
            if !self.migrated.initialized() {
                // Outside the cell, so that many requests learn of an unreachable database together, not in turn.
                self.folder.iter().try_for_each(std::fs::create_dir_all)?;
                self.pool.acquire().await?;
            }
            self.migrated.get_or_try_init(|| self.migrate()).await?;
            queries.await
        });
        result.await.unwrap_or(Err(sqlx::Error::PoolTimedOut)).map_err(|error| {
            self.errors.inc();
            tracing::warn!(%error, "the database failed");
            if is_disk_full(&error) { StoreError::DiskFull } else { StoreError::Unavailable }
        })
    }

    async fn migrate(&self) -> sqlx::Result<()> {
        let mut migrator = Migrator::new(Embedded).await?;
        // During an upgrade, replicas of the older release still run beside the newer tables.
        migrator.set_ignore_missing(true).run(&self.pool).await.map_err(|error| match error {
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error,
            other => other.into(),
        })
    }
}

/// Twelve characters that are hard to misread, from the file's SHA-256.
pub fn key(file: &str) -> String {
    let letters = b"0123456789abcdefghjkmnpqrstvwxyz";
    Sha256::digest(file).iter().take(12).map(|byte| char::from(letters[usize::from(byte % 32)])).collect()
}

fn sqlite_file(url: Option<&str>) -> Result<PathBuf, String> {
    let Some(url) = url else {
        let folders = etcetera::base_strategy::choose_native_strategy()
            .map_err(|_| "There is no home folder to keep saved runs in. Give one with --database sqlite://PATH.")?;
        return Ok(folders.data_dir().join("pinnbound/runs.db"));
    };
    let path = url.strip_prefix("sqlite://").or_else(|| url.strip_prefix("sqlite:"));
    // Other tools want `?mode=rwc` to create the file, which is always done here.
    match path.map(|path| path.trim_end_matches("?mode=rwc")).filter(|path| !path.is_empty()) {
        Some(":memory:") => Err("A database in memory would lose saved runs. Give sqlite://PATH.".into()),
        Some(path) => std::path::absolute(path).map_err(|error| format!("The database's path is wrong: {error}.")),
        None => Err("The database URL must be sqlite://PATH or postgres://USER:PASSWORD@HOST/NAME.".into()),
    }
}

fn is_disk_full(error: &sqlx::Error) -> bool {
    // SQLITE_FULL, SQLITE_IOERR_WRITE (a quota), and PostgreSQL's disk_full.
    error
        .as_database_error()
        .and_then(|error| error.code())
        .is_some_and(|code| matches!(&*code, "13" | "778" | "53100"))
}

fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as i64)
}

#[derive(Debug)]
struct Embedded;

impl MigrationSource<'static> for Embedded {
    fn resolve(self) -> BoxFuture<'static, Result<Vec<Migration>, BoxDynError>> {
        let migration = |(version, name, sql): (i64, &'static str, &str)| {
            // A checkout with other line ends must give the same checksum.
            Migration::new(version, name.into(), MigrationType::Simple, sql.replace('\r', "").into(), false)
        };
        Box::pin(async move { Ok(MIGRATIONS.map(migration).into()) })
    }
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        let (kind, message) = match error {
            StoreError::NotFound => (Kind::File, "No run is saved here under that key. Check that the link is whole."),
            StoreError::OverLimit => (Kind::Limit, "The room for saved runs is used up. Export the run file instead."),
            StoreError::DiskFull => (Kind::Limit, "The database's disk is full. Export the run file instead."),
            StoreError::Unavailable => (
                Kind::File,
                "The database of saved runs cannot be reached. Training and export still work; try again later.",
            ),
        };
        Refusal::new(kind, message)
    }
}
