//! The server's settings and limits, each given by a flag or an environment variable.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};
use pinnbound_shared::experiment::Settings;
use pinnbound_shared::refusal::{Kind, Refusal};

pub const MB: usize = 1 << 20;

#[derive(Args, Clone)]
pub struct Options {
    /// The address to listen on; 0.0.0.0 opens the server to the network
    #[arg(long, env = "PINNBOUND_HOST", default_value = "127.0.0.1")]
    pub host: String,
    /// 0 picks a free port
    #[arg(long, env = "PINNBOUND_PORT", default_value_t = 8080)]
    pub port: u16,
    /// Where saved runs are kept: postgres://... or sqlite://PATH [default: SQLite in your data folder]
    #[arg(long, env = "PINNBOUND_DATABASE", value_name = "URL", hide_env_values = true)]
    pub database: Option<String>,
    /// How many cores to train on [default: all]
    #[arg(long, env = "PINNBOUND_THREADS", value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// Other origins whose pages may use this server, such as `https://example.edu`
    #[arg(long, env = "PINNBOUND_ALLOW_ORIGIN", value_name = "ORIGINS", value_delimiter = ',')]
    pub allow_origin: Vec<String>,
    /// Add the lessons in this folder of Markdown files
    #[arg(long, env = "PINNBOUND_LESSONS", value_name = "FOLDER")]
    pub lessons: Option<PathBuf>,
    /// What to log: error, warn, info, debug, or a tracing filter
    #[arg(long, env = "PINNBOUND_LOG", value_name = "FILTER", default_value = "info,sqlx=warn")]
    pub log: String,
    /// [default: text on a terminal, otherwise json]
    #[arg(long, env = "PINNBOUND_LOG_FORMAT", value_name = "FORMAT")]
    pub log_format: Option<LogFormat>,
    #[command(flatten, next_help_heading = "Limits")]
    pub limits: Limits,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Args, Clone)]
pub struct Limits {
    /// Weights in a network's hidden layers, or in uploaded weights files
    #[arg(long, env = "PINNBOUND_MAX_WEIGHTS", value_name = "N", default_value_t = 1_200_000)]
    pub max_weights: usize,
    /// Epochs of one run
    #[arg(long, env = "PINNBOUND_MAX_EPOCHS", value_name = "N", default_value_t = 200_000)]
    pub max_epochs: u32,
    /// Training points in each epoch
    #[arg(long, env = "PINNBOUND_MAX_BATCH", value_name = "N", default_value_t = 16_384)]
    pub max_batch: usize,
    /// Processor time for one run, with its proofs and exports
    #[arg(long, env = "PINNBOUND_MAX_RUN_SECONDS", value_name = "N", default_value_t = 900)]
    pub max_run_seconds: u32,
    /// Open websockets
    #[arg(long, env = "PINNBOUND_MAX_CONNECTIONS", value_name = "N", default_value_t = 5000)]
    pub max_connections: u32,
    /// Runs that one websocket may follow at once
    #[arg(long, env = "PINNBOUND_MAX_RUNS", value_name = "N", default_value_t = 32)]
    pub max_runs: usize,
    /// Requests a second on one websocket, averaged over five seconds
    #[arg(long, env = "PINNBOUND_MAX_RATE", value_name = "N", default_value_t = 200)]
    pub max_rate: u32,
    /// The size of a websocket message, or of an experiment sent by a script
    #[arg(long, env = "PINNBOUND_MAX_MESSAGE_KB", value_name = "N", default_value_t = 1024)]
    pub max_message_kb: u16,
    /// The size of an upload
    #[arg(long, env = "PINNBOUND_MAX_UPLOAD_MB", value_name = "N", default_value_t = 32)]
    pub max_upload_mb: u16,
    /// The size of all saved runs together
    #[arg(long, env = "PINNBOUND_MAX_STORED_MB", value_name = "N", default_value_t = 2048)]
    pub max_stored_mb: u32,
    /// Memory that all runs may hold together
    #[arg(long, env = "PINNBOUND_MAX_MEMORY_MB", value_name = "N", default_value_t = 2048)]
    pub max_memory_mb: u32,
    /// Memory for proofs, frames and runs that nobody follows
    #[arg(long, env = "PINNBOUND_CACHE_MB", value_name = "N", default_value_t = 192)]
    pub cache_mb: u32,
}

impl Limits {
    /// The engine's own limits, and then this server's.
    pub fn check(&self, settings: &Settings) -> Result<(), Refusal> {
        settings.check()?;
        let limits = [
            ("weights in a network", weights(settings), self.max_weights),
            ("epochs", settings.epochs as usize, self.max_epochs as usize),
            ("training points", settings.batch, self.max_batch),
        ];
        match limits.into_iter().find(|(_, asked, limit)| asked > limit) {
            None => Ok(()),
            Some((what, asked, limit)) => Err(Refusal::new(
                Kind::Limit,
                format!(
                    "This server allows at most {limit} {what}, and the experiment asks for {asked}. \
                     Ask for fewer, or use `pinnbound run` on your own machine."
                ),
            )),
        }
    }

    pub fn run_time(&self) -> Duration {
        Duration::from_secs(self.max_run_seconds.into())
    }

    pub fn message_bytes(&self) -> usize {
        usize::from(self.max_message_kb) << 10
    }
}

/// The weights and biases of the hidden layers.
pub fn weights(settings: &Settings) -> usize {
    let inputs = std::iter::once(&1).chain(&settings.hidden);
    inputs.zip(&settings.hidden).map(|(inputs, outputs)| (inputs + 1) * outputs).sum()
}
