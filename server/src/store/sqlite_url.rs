//! Finds the SQLite file that a database URL means.

use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

const IN_MEMORY: &str = "A database in memory would lose saved runs. Give sqlite://PATH.";

#[derive(Debug, PartialEq)]
pub struct SqliteFile {
    path: PathBuf,
    /// As SQLite names it: `ro`, `rw`, or `rwc`, which also creates the file.
    mode: &'static str,
}

impl SqliteFile {
    /// Without a URL, the file is in the user's data folder.
    pub fn from_url(url: Option<&str>) -> Result<Self, String> {
        let Some(url) = url else {
            let folders = etcetera::base_strategy::choose_native_strategy().map_err(|_| no_home())?;
            return Ok(Self { path: folders.data_dir().join("pinnbound/runs.db"), mode: "rwc" });
        };
        let text = url.strip_prefix("sqlite://").or_else(|| url.strip_prefix("sqlite:"));
        let text = text.ok_or_else(malformed)?;
        // The first release took `~` and other options than this one as part of the name. Runs saved so must still open.
        let literal = text.trim_end_matches("?mode=rwc");
        if Path::new(literal).is_file() {
            return Ok(Self { path: absolute(literal.into())?, mode: "rwc" });
        }
        // A question mark with no option after it belongs to the name.
        let is_options = |(_, options): &(&str, &str)| options.contains('=') && !options.contains('/');
        let (path, options) = text.rsplit_once('?').filter(is_options).unwrap_or((text, ""));
        let path = match (path, path.strip_prefix("~/")) {
            ("", _) => return Err(malformed()),
            (":memory:" | "file::memory:", _) => return Err(IN_MEMORY.into()),
            (_, Some(inside)) => etcetera::home_dir().map_err(|_| no_home())?.join(inside),
            (path, None) => path.into(),
        };
        Ok(Self { path: absolute(path)?, mode: mode(options)? })
    }

    /// As sqlx reads it.
    pub fn url(&self) -> String {
        let escaped = self.path.to_string_lossy().replace('%', "%25").replace('?', "%3F").replace('#', "%23");
        format!("sqlite:{escaped}?mode={}", self.mode)
    }

    pub fn folder_to_create(self) -> Option<PathBuf> {
        self.path.parent().filter(|_| self.mode == "rwc").map(Path::to_owned)
    }
}

fn mode(options: &str) -> Result<&'static str, String> {
    options.split('&').filter(|option| !option.is_empty()).try_fold("rwc", |mode, option| match option {
        "mode=ro" => Ok("ro"),
        "mode=rw" => Ok("rw"),
        "mode=rwc" => Ok("rwc"),
        "mode=memory" => Err(IN_MEMORY.into()),
        // With one connection, these make no difference.
        "cache=shared" | "cache=private" => Ok(mode),
        other => Err(format!("An SQLite URL can end in ?mode=ro, ?mode=rw or ?mode=rwc, but not in `{other}`.")),
    })
}

fn absolute(path: PathBuf) -> Result<PathBuf, String> {
    std::path::absolute(path).map_err(|error| format!("The database's path is wrong: {error}."))
}

fn malformed() -> String {
    "The database URL must be sqlite://PATH or postgres://USER:PASSWORD@HOST/NAME.".into()
}

fn no_home() -> String {
    "There is no home folder to keep saved runs in. Give a whole path with --database sqlite://PATH.".into()
}
