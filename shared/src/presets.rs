//! The catalogue of ready-made experiments, read from the files in `assets/presets`.
//!
//! A file opens with its group's title. Each preset is a line `== name | Title | settings`, with the settings as in a
//! link, then a line that describes it, then the problem. A fourth column holds further settings for
//! [`Preset::with_adam`].

use std::sync::LazyLock;

use crate::experiment::{Experiment, Optimizer, Settings};
use crate::query;

const FILES: [&str; 5] = [
    include_str!("../../assets/presets/paper.txt"),
    include_str!("../../assets/presets/linear.txt"),
    include_str!("../../assets/presets/nonlinear.txt"),
    include_str!("../../assets/presets/teaching.txt"),
    include_str!("../../assets/presets/partial.txt"),
];

/// An example that comes with the program.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Preset {
    /// What `--preset` and `?preset=` call it.
    pub name: &'static str,
    /// Its heading.
    pub title: &'static str,
    /// The heading of the examples that it stands among.
    pub group: &'static str,
    /// What it shows, in whole sentences.
    pub description: &'static str,
    /// Its problem and settings.
    pub experiment: Experiment,
    /// What a link or a command starts from that names Adam's settings or digits, and no optimizer. These never change.
    pub with_adam: Settings,
}

/// Every preset, group by group.
pub fn all() -> &'static [Preset] {
    static ALL: LazyLock<Vec<Preset>> = LazyLock::new(|| FILES.into_iter().flat_map(read_group).collect());
    &ALL
}

/// The preset of this name.
pub fn find(name: &str) -> Option<&'static Preset> {
    all().iter().find(|preset| preset.name == name)
}

/// The preset that a problem's text is, apart from its sliders' values and perhaps without its `exact` lines.
#[doc(hidden)]
pub fn behind(problem: &str) -> Option<&'static Preset> {
    all().iter().find(|preset| preset.changes_in(problem).is_some())
}

#[doc(hidden)]
impl Preset {
    /// Whether its equation has two variables.
    pub fn is_partial(&self) -> bool {
        pinnbound_language::is_partial(&self.experiment.problem)
    }

    /// The problem without its `exact` lines, and those lines with the line break before them.
    pub fn split(&self) -> (&str, &str) {
        let problem = &self.experiment.problem;
        problem.split_at(problem.find("\nexact ").unwrap_or(problem.len()))
    }

    /// The sliders that `problem` has moved, as `name:value`, unless it differs in another way.
    pub(crate) fn changes_in(&self, problem: &str) -> Option<Vec<String>> {
        let (own, solution) = self.split();
        let problem = problem.strip_suffix(solution).unwrap_or(problem);
        let change = |(own, other): (&str, &str)| {
            let ((name, own), (other_name, other)) = (own.split_once(" = ")?, other.split_once(" = ")?);
            let ((_, range), (value, other_range)) = (own.split_once(" in [")?, other.split_once(" in [")?);
            let is_number = value.parse().is_ok_and(f64::is_finite);
            (name == other_name && range == other_range && is_number).then(|| format!("{name}:{value}"))
        };
        let lines = own.split('\n').zip(problem.split('\n'));
        let has_same_lines = own.split('\n').count() == problem.split('\n').count();
        has_same_lines.then(|| lines.filter(|(own, other)| own != other).map(change).collect())?
    }
}

fn read_group(file: &'static str) -> impl Iterator<Item = Preset> {
    let mut sections = file.split("\n== ");
    let group = sections.next().unwrap_or_default().trim();
    sections.map(move |section| read_preset(group, section).expect("the presets' tests read every section"))
}

fn read_preset(group: &'static str, section: &'static str) -> Option<Preset> {
    let (heading, rest) = section.split_once('\n')?;
    let (description, problem) = rest.split_once('\n')?;
    let mut heading = heading.split('|').map(str::trim);
    let (name, title) = (heading.next()?, heading.next()?);
    let settings = query::changed(Settings::default(), heading.next().unwrap_or_default()).ok()?;
    let adam = Settings { optimizer: Optimizer::Adam, ..settings.clone() };
    let with_adam = query::changed(adam, heading.next().unwrap_or_default()).ok()?;
    let experiment = Experiment { problem: problem.trim().replace('\r', ""), settings };
    Some(Preset { name, title, group, description: description.trim(), experiment, with_adam })
}
