//! Keeps run files in SQLite or PostgreSQL, each under a key made from its contents.
//!
//! The connection is made when it is needed, so a database that is down stops nothing else, and is used again as
//! soon as it is back. An SQLite file is opened anew each time, as it may have been repaired or restored meanwhile.

mod sqlite_url;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use futures_util::future::BoxFuture;
use pinnbound_shared::refusal::{Kind, Refusal};
use prometheus_client::metrics::counter::Counter;
use sha2::{Digest, Sha256};
use sqlx::AnyPool;
use sqlx::any::AnyPoolOptions;
use sqlx::error::BoxDynError;
use sqlx::migrate::{MigrateError, Migration, MigrationSource, MigrationType, Migrator};
use tokio::sync::Mutex;

use self::sqlite_url::SqliteFile;

/// A released migration never changes: sqlx checks its checksum.
const MIGRATIONS: [(i64, &str, &str); 1] = [(1, "runs", include_str!("../../migrations/1_runs.sql"))];

const CONNECT_TIME: Duration = Duration::from_secs(3);
const QUERY_TIME: Duration = Duration::from_secs(15);
const UPLOAD_SECONDS: i64 = 24 * 60 * 60;
const UPLOAD_BYTES: i64 = 256 << 20;

pub struct Store {
    pool: AnyPool,
    /// The folder of an SQLite file, made on first use.
    folder: Option<PathBuf>,
    /// Forgotten after each failure, as the database may come back without its tables.
    is_migrated: AtomicBool,
    migrating: Mutex<()>,
    errors: Counter,
}

#[derive(Debug, PartialEq)]
pub enum StoreError {
    NotFound,
    OverLimit,
    DiskFull,
    ReadOnly,
    Damaged,
    /// The database answers, but its tables are not, and cannot be made, the ones that pinnbound needs.
    WrongTables,
    Unavailable,
}

impl Store {
    /// Checks the URL, and does not connect yet. Without one, SQLite in the user's data folder.
    pub fn new(url: Option<&str>, errors: Counter) -> Result<Self, String> {
        sqlx::any::install_default_drivers();
        let (url, file) = match url {
            Some(url) if url.starts_with("postgres://") || url.starts_with("postgresql://") => (url.to_owned(), None),
            _ => SqliteFile::from_url(url).map(|file| (file.url(), Some(file)))?,
        };
        // SQLite has one writer at a time. Its default settings sync each commit to the disk.
        let keeps_connections = file.is_none();
        let pool = AnyPoolOptions::new()
            .after_release(move |_, _| Box::pin(async move { Ok(keeps_connections) }))
            .max_connections(if file.is_some() { 1 } else { 8 })
            .acquire_timeout(if file.is_some() { QUERY_TIME } else { CONNECT_TIME })
            .connect_lazy(&url)
            .map_err(|error| format!("The database URL cannot be read: {error}."))?;
        let folder = file.and_then(SqliteFile::folder_to_create);
        Ok(Self { pool, folder, is_migrated: false.into(), migrating: Mutex::new(()), errors })
    }

    /// Connects, and brings the tables up to date.
    pub async fn prepare(&self) -> Result<(), StoreError> {
        self.attempt(|| async { Ok(()) }).await
    }

    /// Stores the file for good, unless all saved runs would then take more than `max_bytes`. Returns its key.
    pub async fn save(&self, file: &str, max_bytes: i64) -> Result<String, StoreError> {
        let key = key(file);
        let stored = self.attempt(|| async {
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
        self.attempt(|| async {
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
        let file = || sqlx::query_scalar(select).bind(key.to_ascii_lowercase()).fetch_optional(&self.pool);
        self.attempt(file).await?.ok_or(StoreError::NotFound)
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }

    /// The cause of a failure goes to the log alone, as it may name the database's host or files.
    /// The queries must be harmless to repeat.
    async fn attempt<T, F: Future<Output = sqlx::Result<T>>>(&self, queries: impl Fn() -> F) -> Result<T, StoreError> {
        let result = tokio::time::timeout(QUERY_TIME, async {
            if self.is_migrated.load(Relaxed) {
                match queries().await {
                    Err(sqlx::Error::Database(_)) => self.is_migrated.store(false, Relaxed),
                    result => return result,
                }
            }
            self.migrate().await?;
            queries().await
        });
        result.await.unwrap_or(Err(sqlx::Error::PoolTimedOut)).map_err(|error| {
            self.is_migrated.store(false, Relaxed);
            self.errors.inc();
            tracing::warn!(%error, "the database failed");
            StoreError::from(&error)
        })
    }

    async fn migrate(&self) -> sqlx::Result<()> {
        self.folder.iter().try_for_each(std::fs::create_dir_all)?;
        // Before the lock, so that many requests learn of an unreachable database together, not in turn.
        let mut connection = self.pool.acquire().await?;
        let _alone = self.migrating.lock().await;
        if self.is_migrated.load(Relaxed) {
            return Ok(());
        }
        // sqlx releases PostgreSQL's migration lock only on success. Closing the connection always does.
        connection.close_on_drop();
        let mut migrator = Migrator::new(Embedded).await?;
        // During an upgrade, replicas of the older release still run beside the newer tables.
        migrator.set_ignore_missing(true).run_direct(&mut *connection).await.map_err(|error| match error {
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error,
            other => other.into(),
        })?;
        self.is_migrated.store(true, Relaxed);
        Ok(())
    }
}

/// Twelve characters that are hard to misread, from the file's SHA-256.
pub fn key(file: &str) -> String {
    let letters = b"0123456789abcdefghjkmnpqrstvwxyz";
    Sha256::digest(file).iter().take(12).map(|byte| char::from(letters[usize::from(byte % 32)])).collect()
}

impl From<&sqlx::Error> for StoreError {
    fn from(error: &sqlx::Error) -> Self {
        if matches!(error, sqlx::Error::Migrate(_)) {
            return Self::WrongTables;
        }
        let code = error.as_database_error().and_then(|error| error.code()).unwrap_or_default();
        // PostgreSQL's codes have five characters. SQLite's are smaller numbers, whose low byte is the kind.
        let sqlite_kind = code.parse::<u32>().ok().filter(|_| code.len() < 5).map(|code| code % 256);
        match (&*code, sqlite_kind) {
            // disk_full; SQLITE_IOERR_WRITE (a quota); SQLITE_FULL.
            ("53100" | "778", _) | (_, Some(13)) => Self::DiskFull,
            // read_only_sql_transaction; insufficient_privilege; SQLITE_PERM; SQLITE_READONLY.
            ("25006" | "42501", _) | (_, Some(3 | 8)) => Self::ReadOnly,
            // data_corrupted; index_corrupted; SQLITE_CORRUPT; SQLITE_NOTADB.
            ("XX001" | "XX002", _) | (_, Some(11 | 26)) => Self::Damaged,
            // A missing or clashing table or column.
            (code, kind) if code.starts_with("42") || kind == Some(1) => Self::WrongTables,
            _ => Self::Unavailable,
        }
    }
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
        let out_of_order = |state: &str| {
            let message =
                format!("The database of saved runs {state}. Training and export still work; try again later.");
            Refusal::new(Kind::File, message)
        };
        let full = |cause: &str| Refusal::new(Kind::Limit, format!("{cause}. Export the run file instead."));
        match error {
            StoreError::NotFound => {
                Refusal::new(Kind::File, "No run is saved here under that key. Check that the link is whole.")
            }
            StoreError::OverLimit => full("The room for saved runs is used up"),
            StoreError::DiskFull => full("The database's disk is full"),
            StoreError::ReadOnly => out_of_order("is read-only"),
            StoreError::Damaged => out_of_order("is damaged, and must be repaired or restored"),
            StoreError::WrongTables => out_of_order("has tables that pinnbound cannot use or set up"),
            StoreError::Unavailable => out_of_order("cannot be reached"),
        }
    }
}
