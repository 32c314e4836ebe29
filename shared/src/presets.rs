//! The catalogue of ready-made experiments, read from the files in `assets/presets`.
//!
//! A file opens with its group's title. Each preset is a line `== name | Title | settings`, with the settings as in a
//! link, then a line that describes it, then the problem. A fourth column holds further settings for
//! [`Preset::with_adam`].

use std::sync::LazyLock;

use crate::experiment::{Experiment, Optimizer, Settings};
use crate::query;

const FILES: [&str; 4] = [
    include_str!("../../assets/presets/paper.txt"),
    include_str!("../../assets/presets/linear.txt"),
    include_str!("../../assets/presets/nonlinear.txt"),
    include_str!("../../assets/presets/teaching.txt"),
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
