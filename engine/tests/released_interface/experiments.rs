use std::collections::HashSet;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use pinnbound_shared::experiment::{
    Activation, Backend, Experiment, MAX_BATCH, MAX_COUNTS, MAX_DIGITS, MAX_EPOCHS, MAX_LAYERS, MAX_SUBINTERVALS,
    MAX_WIDTH, Maxima, Norm, Settings, Spacing,
};
use pinnbound_shared::link::{Control, Link, Target, View};
use pinnbound_shared::presets::{self, Preset};
use pinnbound_shared::refusal::Refusal;

use crate::{DECAY, plain, through_json};

fn named<T: Copy + Debug + Display + Eq + Hash + FromStr<Err = Refusal>>(all: &[T], released: &[T]) {
    let all: HashSet<T> = all.iter().map(|choice| choice.to_string().parse().unwrap()).collect();
    assert!(released.iter().all(|choice| all.contains(choice)));
}

#[test]
fn settings_are_built_and_checked() {
    let mut settings = Settings::default();
    settings.epochs = MAX_EPOCHS;
    settings.hidden = vec![MAX_WIDTH; MAX_LAYERS];
    settings.batch = MAX_BATCH;
    settings.learning_rate = 0.01f64;
    settings.seed = u64::MAX;
    settings.train_interval = Some([-1.0, 2.0f64]);
    settings.digits = Some(MAX_DIGITS);
    settings.subintervals = vec![MAX_SUBINTERVALS; MAX_COUNTS];
    assert_eq!(settings.check(), Ok::<(), Refusal>(()));

    use Activation::{Gelu, Relu, Sigmoid, Sin, Softplus, Swish, Tanh};
    let Settings {
        activation: Tanh | Sin | Sigmoid | Swish | Softplus | Gelu | Relu,
        backend: Backend::Fused | Backend::Dfdx,
        spacing: Spacing::Equal | Spacing::Adaptive,
        norm: Norm::One | Norm::Two | Norm::Max,
        maxima: Maxima::Proven | Maxima::Sampled,
        ..
    } = settings;
    named(Activation::ALL, &[Tanh, Sin, Sigmoid, Swish, Softplus, Gelu, Relu]);
    named(Backend::ALL, &[Backend::Fused, Backend::Dfdx]);
    named(Spacing::ALL, &[Spacing::Equal, Spacing::Adaptive]);
    named(Norm::ALL, &[Norm::One, Norm::Two, Norm::Max]);
    named(Maxima::ALL, &[Maxima::Proven, Maxima::Sampled]);
    through_json(&(settings.activation, settings.backend, settings.spacing, settings.norm, settings.maxima));
    through_json(&Experiment { problem: DECAY.into(), settings });
}

#[test]
fn links_hold_an_experiment_and_a_view() {
    use Control::*;
    let controls = [Examples, Problem, Family, Settings, Files, Parameters, Train, Playback, Subintervals, Tools, Why];
    named(Control::ALL, &controls);
    let experiment = Experiment { problem: DECAY.into(), settings: Default::default() };
    let mut view = View::default();
    view.count = Some(7usize);
    view.epoch = Some(3u32);
    view.round = Some(1u32);
    view.unknown = Some(0usize);
    view.hide = vec![Why];
    view.embed = true;
    let link = Link { target: Target::Experiment(experiment.clone()), view };
    plain(&link);
    assert_eq!(Link::parse(&format!("?{}", link.query().trim_start_matches('?'))), Ok::<Link, Refusal>(link));
    match Link::from(experiment.clone()).target {
        Target::Experiment(held) => assert_eq!(held, experiment),
        Target::Saved(key) => panic!("{}", String::as_str(&key)),
        Target::None => panic!("no target"),
    }
    assert_eq!(Link::default().target, Target::default());
}

#[test]
fn presets_are_found_by_name() {
    let all: &'static [Preset] = presets::all();
    let Preset { name, title, group, description, experiment: Experiment { .. }, .. } = &all[0];
    let texts: [&'static str; 4] = [name, title, group, description];
    assert!(texts.iter().all(|text| !text.is_empty()));
    assert_eq!(presets::find(name), Some(&all[0].clone()));
}
