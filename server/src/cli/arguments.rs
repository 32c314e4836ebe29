//! The commands and their flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, value_parser};
use pinnbound_shared::experiment::{Activation, Backend, Maxima, Norm, Optimizer, Settings, Spacing};

const EXAMPLES: &str = "\
Examples:
  pinnbound
  pinnbound run \"u' + 3u = 6 cos(3t); u(0) = 2; t in [0, 3]\"
  pinnbound run \"u'' = -sin(u); u(0) = 1; u'(0) = 0; t in [0, 10]\" --digits 8 --save run.json
  pinnbound verify run.json
  pinnbound site public

Exit status: 0 done; 2 input refused; 3 the proof does not cover the interval or reach the digits; 1 anything else.";

#[derive(Parser)]
#[command(name = "pinnbound", bin_name = "pinnbound", version, about, after_help = EXAMPLES, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Serve the page (the default)
    Serve(crate::serve::Options),
    /// Train a network on a problem, and prove a bound on its error
    #[command(allow_negative_numbers = true)]
    Run(RunArguments),
    /// Prove a bound for a network that was trained elsewhere
    Certify(CertifyArguments),
    /// Prove a saved run again, with no training
    Verify {
        /// A file written by --save, or exported from the page
        #[arg(value_name = "RUN.json")]
        file: PathBuf,
        #[command(flatten, next_help_heading = "Output")]
        output: Output,
    },
    /// Write the page as plain files for a static host, where it needs no server
    Site {
        /// Where to write them; an earlier site there is brought up to date
        folder: PathBuf,
        /// Add the lessons in this folder of Markdown files
        #[arg(long, value_name = "FOLDER")]
        lessons: Option<PathBuf>,
    },
    /// Show how a problem is read, and name its variables
    Read {
        #[command(flatten)]
        source: Source,
        /// Print JSON, for a refusal too
        #[arg(long)]
        json: bool,
    },
    /// List the ready-made problems
    Presets {
        /// Print each one's problem and settings as JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub source: Source,
    /// The database in which --link finds a saved run [default: the server's default]
    #[arg(long, env = "PINNBOUND_DATABASE", value_name = "URL", hide_env_values = true)]
    pub database: Option<String>,
    #[command(flatten, next_help_heading = "Training")]
    pub training: Training,
    #[command(flatten, next_help_heading = "Bounds")]
    pub bounds: Bounds,
    #[command(flatten, next_help_heading = "Output")]
    pub output: Output,
}

#[derive(Args)]
pub struct CertifyArguments {
    #[command(flatten)]
    pub source: Source,
    /// An ONNX graph, or a safetensors file of a PyTorch state dict; repeat the flag to give one for each unknown
    #[arg(long, value_name = "FILE", required = true)]
    pub weights: Vec<PathBuf>,
    /// For a safetensors file: tanh, sin, sigmoid, swish (silu), softplus, gelu or relu
    #[arg(long, value_name = "NAME", default_value = "tanh")]
    pub activation: Activation,
    /// The solution in terms of the network's output, such as "u = 2 + t*N" [default: the output itself]
    #[arg(long, value_name = "TEXT")]
    pub ansatz: Option<String>,
    /// What the network is fed, such as "(t - 2)/2", or "t, 0.5" for two inputs [default: the variable itself]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub input: Option<String>,
    #[command(flatten, next_help_heading = "Bounds")]
    pub bounds: Bounds,
    #[command(flatten, next_help_heading = "Output")]
    pub output: Output,
}

#[derive(Args)]
pub struct Source {
    #[command(flatten)]
    pub origin: Origin,
    /// Define NAME(t) by straight lines through a CSV file of two columns
    #[arg(long, value_name = "NAME=FILE")]
    pub data: Vec<String>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Origin {
    /// Equations, conditions and an interval, such as "u' = -u; u(0) = 1; t in [0, 3]"
    pub problem: Option<String>,
    /// Read the problem from a file, or with - from standard input
    #[arg(long, value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Take the problem and settings of a preset; see `pinnbound presets`
    #[arg(long, value_name = "NAME")]
    pub preset: Option<String>,
    /// Take the problem and settings from the page's address
    #[arg(long, value_name = "URL")]
    pub link: Option<String>,
}

#[derive(Args, Default, PartialEq)]
pub struct Training {
    /// auto: Gauss-Newton on one network, then pieces if that proves under six digits; gauss-newton: one network
    /// only; adam: the paper's recipe [default: auto; adam with one of its own flags, or a preset of the paper]
    #[arg(long, value_name = "NAME")]
    pub optimizer: Option<Optimizer>,
    /// The most Gauss-Newton steps [default: as many as pay, within a budget of work]
    #[arg(long, value_name = "N")]
    pub steps: Option<u32>,
    /// Adam steps; 0 leaves the network untrained [default: 1000, or 0 with --digits]
    #[arg(long, value_name = "N")]
    pub epochs: Option<u32>,
    /// Refine until the proven error is at most 10^-D of the solution's size
    #[arg(long, value_name = "D")]
    pub digits: Option<u32>,
    /// The width of each hidden layer [default: 32,32]
    #[arg(long, value_name = "WIDTHS", value_parser = counts)]
    hidden: Option<Counts>,
    /// tanh, sin, sigmoid, swish (silu), softplus or gelu [default: tanh]
    #[arg(long, value_name = "NAME")]
    activation: Option<Activation>,
    /// Fresh points in each of Adam's epochs [default: 1024]
    #[arg(long, value_name = "N")]
    batch: Option<usize>,
    /// Adam's learning rate [default: 1e-3]
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    learning_rate: Option<f64>,
    /// Decides the first weights and the training points [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// A wider interval to draw Adam's points from
    #[arg(long, value_name = "A,B", value_parser = interval, allow_hyphen_values = true)]
    train_interval: Option<[f64; 2]>,
    /// Adam's back end: fused, or dfdx for the slower reference [default: fused]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
    /// The result does not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args, Default, PartialEq)]
pub struct Bounds {
    /// Give a bound for each of these numbers of subintervals [default: 1,10,100]
    #[arg(long, value_name = "COUNTS", value_parser = counts)]
    subintervals: Option<Counts>,
    /// equal or adaptive subintervals [default: equal]
    #[arg(long, value_name = "NAME")]
    spacing: Option<Spacing>,
    /// The norm over the unknowns: 1, 2 or inf [default: 2]
    #[arg(long, value_name = "NORM")]
    norm: Option<Norm>,
    /// How the residual's maxima are found: proven, or sampled, which proves nothing [default: proven]
    #[arg(long, value_name = "HOW")]
    maxima: Option<Maxima>,
    /// Short for --maxima sampled
    #[arg(long, conflicts_with = "maxima")]
    sampled: bool,
}

#[derive(Args)]
pub struct Output {
    /// Print JSON instead of the report, for a refusal too
    #[arg(long)]
    pub json: bool,
    /// Give values at N equally spaced points, both ends included [default: 101; 33 along each of two variables]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..=100_001))]
    pub points: Option<u32>,
    /// Add an ONNX graph's own inputs and outputs at N points to the JSON, to compare with the model that it came from
    #[arg(long, value_name = "N", requires = "json", value_parser = value_parser!(u32).range(2..=10_000))]
    pub probes: Option<u32>,
    /// Write the values at the equally spaced points
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Draw the four charts
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Write the problem, weights and bounds for `pinnbound verify`
    #[arg(long, value_name = "RUN.json")]
    pub save: Option<PathBuf>,
    /// Write a Python function that evaluates the network
    #[arg(long, value_name = "FILE.py")]
    pub python: Option<PathBuf>,
}

/// One flag's comma-separated value. Clap would read a bare `Vec` as a flag to be repeated.
#[derive(Clone, PartialEq)]
struct Counts(Vec<usize>);

impl Arguments {
    pub fn read(mut words: Vec<OsString>) -> Result<Self, clap::Error> {
        let first = words.get(1).map(|word| word.to_string_lossy());
        if first.as_ref().is_some_and(|word| word.contains('=') && !word.starts_with("--")) {
            let message = "a problem needs a command before it: pinnbound run \"PROBLEM\"";
            return Err(Self::command().error(ErrorKind::InvalidSubcommand, message));
        } else if first.is_none_or(|word| word.starts_with("--") && word != "--help" && word != "--version") {
            words.insert(words.len().min(1), "serve".into());
        }
        if let Some(place) = negative_problem(&words) {
            let problem = words.remove(place);
            words.extend(["--".into(), problem]);
        }
        Self::try_parse_from(words)
    }
}

/// Finds a problem such as `-u'' = f`, which would be read as flags. Letting the problem be any word that begins
/// with a minus sign would make it swallow every misspelt flag instead.
fn negative_problem(words: &[OsString]) -> Option<usize> {
    let place = words.iter().take_while(|word| *word != "--").position(|word| {
        word.to_str().is_some_and(|word| word.starts_with('-') && !word.starts_with("--") && word.contains('='))
    })?;
    let flag_before = words[..place].last()?.to_str().and_then(|word| word.strip_prefix("--"));
    let commands = Arguments::command();
    let mut flags = commands.get_subcommands().flat_map(clap::Command::get_arguments);
    let is_value =
        flag_before.is_some() && flags.any(|flag| flag.get_long() == flag_before && flag.get_action().takes_values());
    (!is_value).then_some(place)
}

impl Training {
    /// The flags that were given, of those that only Adam uses. `--epochs 0` works with any optimizer.
    pub fn adam_flags(&self) -> Vec<&'static str> {
        let flags = [
            ("--epochs", self.epochs.is_some_and(|epochs| epochs > 0)),
            ("--learning-rate", self.learning_rate.is_some()),
            ("--batch", self.batch.is_some()),
            ("--backend", self.backend.is_some()),
            ("--train-interval", self.train_interval.is_some()),
        ];
        flags.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag).collect()
    }

    pub fn names_optimizer(&self) -> bool {
        self.optimizer.is_some() || self.steps.is_some()
    }

    /// Whether the flags are about a run of Adam or of refining, and name no optimizer.
    pub fn keeps_to_adam(&self) -> bool {
        !self.names_optimizer() && (self.epochs.is_some() || self.digits.is_some() || !self.adam_flags().is_empty())
    }

    pub fn apply(&self, settings: &mut Settings) {
        set(&mut settings.optimizer, self.optimizer);
        set(&mut settings.steps, self.steps.map(Some));
        set(&mut settings.epochs, self.epochs);
        set(&mut settings.digits, self.digits.map(Some));
        set(&mut settings.hidden, self.hidden.clone().map(|counts| counts.0));
        set(&mut settings.activation, self.activation);
        set(&mut settings.batch, self.batch);
        set(&mut settings.learning_rate, self.learning_rate);
        set(&mut settings.seed, self.seed);
        set(&mut settings.train_interval, self.train_interval.map(Some));
        set(&mut settings.backend, self.backend);
    }
}

impl Bounds {
    pub fn apply(&self, settings: &mut Settings) {
        set(&mut settings.subintervals, self.subintervals.clone().map(|counts| counts.0));
        set(&mut settings.spacing, self.spacing);
        set(&mut settings.norm, self.norm);
        set(&mut settings.maxima, self.maxima.or(self.sampled.then_some(Maxima::Sampled)));
    }
}

fn set<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

fn list<T: std::str::FromStr>(text: &str) -> Option<Vec<T>> {
    text.trim().trim_matches(['[', ']']).split(',').map(|item| item.trim().parse().ok()).collect()
}

fn counts(text: &str) -> Result<Counts, &'static str> {
    list(text).map(Counts).ok_or("expected whole numbers with commas between them, such as 10,100")
}

fn interval(text: &str) -> Result<[f64; 2], &'static str> {
    list(text).and_then(|ends| ends.try_into().ok()).ok_or("expected two numbers with a comma between them")
}
