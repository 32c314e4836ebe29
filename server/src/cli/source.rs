//! Turns the problem, file, preset or link that was named into an experiment.

use pinnbound_shared::experiment::{Experiment, Settings};
use pinnbound_shared::link::{Link, Target};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::{language, presets};

use super::arguments::{Origin, Source};
use crate::failure::Failure;
use crate::files;
use crate::store::Store;

const MAX_PROBLEM_MB: u64 = 4;

/// A frame's place in its run.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Moment {
    pub round: u32,
    pub epoch: u32,
}

pub enum Named {
    Experiment {
        experiment: Experiment,
        /// A link can point at one frame of its run.
        moment: Option<Moment>,
    },
    Saved {
        key: String,
    },
}

impl Source {
    pub fn read(&self) -> Result<Named, Refusal> {
        let mut named = self.origin.read()?;
        for data in &self.data {
            let (Some((name, path)), Named::Experiment { experiment, .. }) = (data.split_once('='), &mut named) else {
                return Err(Refusal::new(Kind::File, "--data takes NAME=FILE, and cannot change a saved run."));
            };
            let file = language::decode(&files::read(path.as_ref(), MAX_PROBLEM_MB)?)?;
            experiment.problem = language::with_table(&experiment.problem, name, &file)?;
        }
        Ok(named)
    }
}

impl Origin {
    fn read(&self) -> Result<Named, Refusal> {
        if let Some(link) = &self.link {
            return Link::parse(link).and_then(linked);
        }
        let typed = |problem| Experiment { problem, settings: Settings::automatic() };
        let experiment = match (&self.preset, &self.file) {
            (Some(name), _) => presets::find(name).ok_or_else(|| unknown_preset(name))?.experiment.clone(),
            (_, Some(path)) => typed(language::decode(&files::read(path, MAX_PROBLEM_MB)?)?),
            _ => typed(self.problem.clone().unwrap_or_default()),
        };
        Ok(Named::Experiment { experiment, moment: None })
    }
}

fn linked(Link { target, view }: Link) -> Result<Named, Refusal> {
    match target {
        Target::None => Err(Refusal::new(Kind::Syntax, "The link holds no problem, preset or saved run.")),
        Target::Saved(key) => Ok(Named::Saved { key }),
        Target::Experiment(mut experiment) => {
            let counts = &mut experiment.settings.subintervals;
            counts.extend(view.count.filter(|count| !counts.contains(count)));
            let moment = Moment { round: view.round.unwrap_or(0), epoch: view.epoch.unwrap_or(0) };
            let is_given = view.round.is_some() || view.epoch.is_some();
            Ok(Named::Experiment { experiment, moment: is_given.then_some(moment) })
        }
    }
}

fn unknown_preset(name: &str) -> Refusal {
    let typed = name.to_lowercase();
    let near = |other: &&str| other.contains(&typed) || strsim::jaro(other, &typed) > 0.85;
    let near: Vec<_> = presets::all().iter().map(|preset| preset.name).filter(near).take(5).collect();
    let hint = if near.is_empty() { String::new() } else { format!(" Did you mean {}?", near.join(" or ")) };
    Refusal::new(Kind::UnknownName, format!("There is no preset named `{name}`.{hint} `pinnbound presets` lists them."))
}

/// The file of a saved run, from this machine's database: a link's host is never contacted.
pub fn saved_file(key: &str, database: Option<&str>) -> Result<String, Failure> {
    let load = async {
        let store = Store::new(database, <_>::default()).map_err(Failure::usage)?;
        let file = store.load(key).await;
        store.close().await;
        file.map_err(|error| {
            let mut refusal = Refusal::from(error);
            refusal.message += &format!(
                " For a run saved on another server, download api/saved/{key} there and give it to `pinnbound verify`."
            );
            refusal.into()
        })
    };
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(load)
}
