//! The commands `run`, `certify`, `verify`, `read` and `presets`. Each returns its exit status.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};
use pinnbound_engine::{Progress, Run, Seconds, Snapshot, VerifyError};
use pinnbound_shared::experiment::{Maxima, Optimizer, Settings};
use pinnbound_shared::presets;
use pinnbound_shared::wire::Ending;

use super::arguments::{CertifyArguments, Output, RunArguments, Source, Training};
use super::output::{FELL_SHORT, Finished};
use super::source::{Moment, Named, saved_file};
use crate::failure::{Failure, printable};
use crate::files;

const MAX_FILE_MB: u64 = 512;

pub fn run(arguments: &RunArguments) -> Result<u8, Failure> {
    let RunArguments { source, database, training, bounds, output } = arguments;
    files::check_outputs(&output.paths(), source.origin.file.as_deref().as_slice())?;
    let (mut experiment, moment) = match source.read()? {
        Named::Experiment { experiment, moment } => (experiment, moment),
        Named::Saved { key } if *training == <_>::default() && *bounds == <_>::default() => {
            return prove_again(saved_file(&key, database.as_deref())?.as_bytes(), output);
        }
        Named::Saved { .. } => return Err(Failure::usage("A saved run is one fixed network, and takes no settings.")),
    };
    let settings = &mut experiment.settings;
    choose_training(settings, source, training);
    bounds.apply(settings);
    let digits = settings.digits.filter(|_| settings.maxima == Maxima::Proven);
    let moment =
        moment.filter(|_| training.epochs.is_none() && training.digits.is_none() && !training.names_optimizer());

    let mut run = Run::new(&experiment).map_err(|refusal| Failure::in_text(refusal, &experiment.problem))?;
    run.threads(crate::threads(training.threads));
    let finished = train(run, output.plot.is_some(), moment)?;
    let reached = finished.snapshot.digits();
    let too_few = finished.ending != Ending::Stopped && digits.is_some_and(|asked| reached < Some(f64::from(asked)));
    output.write(finished).map(|status| if status == 0 && too_few { FELL_SHORT } else { status })
}

/// Applies the flags to the settings that the source came with.
fn choose_training(settings: &mut Settings, source: &Source, flags: &Training) {
    if flags.keeps_to_adam() {
        match source.origin.preset.as_deref().and_then(presets::find) {
            Some(preset) => *settings = preset.with_adam.clone(),
            None => settings.optimizer = Optimizer::Adam,
        }
        // A link's epochs were chosen by someone, so only a default gives way.
        if flags.digits.is_some() && source.origin.link.is_none() {
            settings.epochs = 0;
        }
    } else if flags.steps.is_some() && settings.optimizer == Optimizer::Adam {
        settings.optimizer = Optimizer::Auto;
    }
    flags.apply(settings);

    let unused = match settings.optimizer {
        Optimizer::Adam => flags.steps.map(|_| "--steps").into_iter().collect(),
        _ => flags.adam_flags(),
    };
    if !unused.is_empty() {
        super::note(&format!("--optimizer {} does not use {}.", settings.optimizer, unused.join(" or ")));
    }
}

fn train(mut run: Run, with_history: bool, until: Option<Moment>) -> Result<Finished, Failure> {
    run.every_frame(with_history || until.is_some());
    // The bar draws itself on standard error, and only if that is a terminal.
    let style = ProgressStyle::with_template("Training {wide_bar} {percent:>3}%  {elapsed}");
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid"));
    let (mut last, mut history) = (None::<Arc<Snapshot>>, Vec::new());
    let ending = loop {
        match run.advance() {
            Progress::Working => {}
            Progress::Frame(snapshot) => {
                let arrived = until.is_some_and(|moment| {
                    let frame = snapshot.frame();
                    Moment { round: frame.round, epoch: frame.epoch } >= moment
                });
                history.extend(last.replace(snapshot).filter(|_| with_history).map(|earlier| earlier.frame()));
                if arrived {
                    break Ending::Stopped;
                }
            }
            Progress::Ended(ending) => break ending,
        }
        let (done, total) = run.progress();
        bar.set_length(total);
        bar.set_position(done);
    };
    bar.finish_and_clear();
    let seconds = run.seconds();
    let steps = last.as_ref().filter(|last| last.training().is_some()).map(|last| last.frame().epoch);
    let steps = steps.map(|steps| format!(" (Gauss-Newton steps: {steps})")).unwrap_or_default();
    let work = format!("trained in {:.3} s{steps}, bounded in {:.3} s", seconds.train, seconds.prove);
    match (last, ending) {
        (Some(snapshot), ending) => Ok(Finished { snapshot, history, ending, seconds, work }),
        (None, Ending::Short { reason }) => Err(Failure::other(reason)),
        (None, _) => Err(Failure::other("The run ended without a network.")),
    }
}

pub fn certify(arguments: &CertifyArguments) -> Result<u8, Failure> {
    let CertifyArguments { source, weights, activation, ansatz, input, bounds, output } = arguments;
    let inputs: Vec<&Path> = weights.iter().chain(&source.origin.file).map(PathBuf::as_path).collect();
    files::check_outputs(&output.paths(), &inputs)?;
    let Named::Experiment { mut experiment, .. } = source.read()? else {
        return Err(Failure::usage("That link names a saved run, which has its own network. Give the problem itself."));
    };
    experiment.settings.activation = *activation;
    experiment.settings.digits = None;
    // Nothing is trained, so a run file need not name an optimizer.
    experiment.settings.optimizer = Optimizer::Adam;
    bounds.apply(&mut experiment.settings);
    let files = weights.iter().map(|path| files::read(path, MAX_FILE_MB)).collect::<Result<Vec<_>, _>>()?;
    let mut options = pinnbound_engine::ImportOptions::default();
    (options.ansatz, options.input) = (ansatz.clone(), input.clone());

    let begun = Instant::now();
    let snapshot =
        pinnbound_engine::certify(&experiment, &files.iter().map(Vec::as_slice).collect::<Vec<_>>(), &options)
            .map_err(|refusal| Failure::in_text(refusal, &experiment.problem))?;
    output.write(untrained(snapshot, begun, "imported, and bounded"))
}

pub fn verify(file: &Path, output: &Output) -> Result<u8, Failure> {
    files::check_outputs(&output.paths(), &[file])?;
    prove_again(&files::read(file, MAX_FILE_MB)?, output)
}

fn prove_again(file: &[u8], output: &Output) -> Result<u8, Failure> {
    let begun = Instant::now();
    let snapshot = pinnbound_engine::verify(file).map_err(|error| match error {
        VerifyError::Unreadable(refusal) => refusal.into(),
        other => Failure::other(other.to_string()),
    })?;
    // Status 0 from `verify` must always mean a proof.
    if snapshot.experiment().settings.maxima == Maxima::Sampled {
        let status = output.write(untrained(snapshot, begun, "the file claims no proof; sampled again"))?;
        return Ok(if status == 0 { FELL_SHORT } else { status });
    }
    let work = match snapshot.claims_checked() {
        Some(1..) => "verified: every bound that the file claims was proven again",
        _ => "the file claims no bound; those below were proven afresh",
    };
    output.write(untrained(snapshot, begun, work))
}

fn untrained(snapshot: Snapshot, begun: Instant, work: &str) -> Finished {
    let mut seconds = Seconds::default();
    seconds.prove = begun.elapsed().as_secs_f64();
    let work = format!("{work} in {:.3} s", seconds.prove);
    Finished { snapshot: Arc::new(snapshot), history: Vec::new(), ending: Ending::Finished, seconds, work }
}

pub fn read(source: &Source, json: bool) -> Result<u8, Failure> {
    let Named::Experiment { experiment, .. } = source.read()? else {
        return Err(Failure::usage("That link names a saved run. Give the problem itself."));
    };
    let problem = pinnbound_language::parse_any(&experiment.problem)
        .map_err(|refusal| Failure::in_text(refusal, &experiment.problem))?;
    let variables: Vec<&str> =
        (0..=usize::from(problem.is_partial())).map(|axis| problem.variable_name(axis)).collect();
    let understood = problem.to_string();
    let text = if json {
        crate::json(&serde_json::json!({"problem": understood, "variables": variables}))
    } else {
        printable(&understood)
    };
    files::print(&(text + "\n"))?;
    Ok(0)
}

pub fn presets(json: bool) -> Result<u8, Failure> {
    let all = presets::all();
    let mut text = String::new();
    if json {
        let entry = |preset: &presets::Preset| {
            serde_json::json!({
                "name": preset.name, "title": preset.title, "group": preset.group,
                "description": preset.description, "experiment": preset.experiment,
            })
        };
        text = crate::json(&all.iter().map(entry).collect::<Vec<_>>()) + "\n";
    } else {
        let width = all.iter().map(|preset| preset.name.len()).max().unwrap_or(0);
        for preset in all {
            writeln!(text, "{:width$}  {}", preset.name, preset.title).ok();
        }
    }
    files::print(&text)?;
    Ok(0)
}

pub fn site(folder: &Path, lessons: Option<&Path>) -> Result<u8, Failure> {
    files::print(&printable(&crate::site::write(folder, lessons)?))?;
    Ok(0)
}
