//! The method and the advanced settings. Each is kept as it was typed, and read when a run begins.

use std::fmt::Display;
use std::str::FromStr;

use pinnbound_shared::experiment::{Experiment, Settings};

use crate::browser;

pub const ID: &str = "settings";
const WHOLE: &str = "a whole number";

pub struct Setting {
    pub label: &'static str,
    pub input: Input,
    write: fn(&Settings) -> String,
    pub read: fn(&mut Settings, &str) -> Option<()>,
}

pub enum Input {
    /// What it must be.
    Typed(&'static str),
    /// Values and their names.
    Chosen(&'static [(&'static str, &'static str)]),
}

/// A setting whose type prints and parses itself.
macro_rules! plain {
    ($label:literal, $name:ident, $input:expr) => {
        Setting {
            label: $label,
            input: $input,
            write: |settings| settings.$name.to_string(),
            read: |settings, text| text.parse().ok().map(|value| settings.$name = value),
        }
    };
}

const ACTIVATIONS: &[(&str, &str)] = &[
    ("tanh", "tanh"),
    ("sin", "sin"),
    ("sigmoid", "sigmoid"),
    ("swish", "swish"),
    ("softplus", "softplus"),
    ("gelu", "gelu"),
];

const METHODS: &[(&str, &str)] =
    &[("auto", "Automatic"), ("gauss-newton", "Gauss-Newton, one network"), ("adam", "Adam, as in the paper")];

/// Only Adam uses these, so changing one chooses it.
pub const OF_ADAM: [&str; 5] = ["Epochs", "Learning rate", "Points per epoch", "Wider interval", "Back end"];

/// An equation in two variables refuses these, or takes no notice of them.
const ORDINARY: [&str; 5] = ["Wider interval", "Residual maxima", "Spacing", "Norm", "Back end"];

/// The first stands beside the buttons, and the others are folded away.
pub const ALL: [Setting; 15] = [
    plain!("Method", optimizer, Input::Chosen(METHODS)),
    plain!("Epochs", epochs, Input::Typed(WHOLE)),
    plain!("Seed", seed, Input::Typed(WHOLE)),
    Setting {
        label: "Layer widths",
        input: Input::Typed("one width for each hidden layer, such as 32, 32"),
        write: |settings| joined(&settings.hidden),
        read: |settings, text| list(text).map(|hidden| settings.hidden = hidden),
    },
    plain!("Activation", activation, Input::Chosen(ACTIVATIONS)),
    plain!("Learning rate", learning_rate, Input::Typed("a number, such as 0.001")),
    plain!("Points per epoch", batch, Input::Typed(WHOLE)),
    Setting {
        label: "Wider interval",
        input: Input::Typed("empty, or two numbers, such as -1, 4"),
        write: |settings| settings.train_interval.map(|ends| joined(&ends)).unwrap_or_default(),
        read: |settings, text| {
            settings.train_interval = if text.is_empty() { None } else { Some(list(text)?.try_into().ok()?) };
            Some(())
        },
    },
    Setting {
        label: "Digits to prove",
        input: Input::Typed("empty, or a whole number"),
        write: |settings| settings.digits.map(|digits| digits.to_string()).unwrap_or_default(),
        read: |settings, text| {
            settings.digits = if text.is_empty() { None } else { Some(text.parse().ok()?) };
            Some(())
        },
    },
    Setting {
        label: "Gauss-Newton steps",
        input: Input::Typed("empty, or a whole number"),
        write: |settings| settings.steps.map(|steps| steps.to_string()).unwrap_or_default(),
        read: |settings, text| {
            settings.steps = if text.is_empty() { None } else { Some(text.parse().ok()?) };
            Some(())
        },
    },
    plain!("Residual maxima", maxima, Input::Chosen(&[("proven", "proven"), ("sampled", "sampled: no proof")])),
    plain!("Spacing", spacing, Input::Chosen(&[("equal", "equal"), ("adaptive", "adaptive")])),
    Setting {
        label: "Counts always drawn",
        input: Input::Typed("a list of counts, such as 1, 10, 100"),
        write: |settings| joined(&settings.subintervals),
        read: |settings, text| list(text).map(|counts| settings.subintervals = counts),
    },
    plain!("Norm", norm, Input::Chosen(&[("1", "1-norm"), ("2", "2-norm"), ("inf", "max-norm")])),
    plain!("Back end", backend, Input::Chosen(&[("fused", "fused"), ("dfdx", "dfdx: reference")])),
];

pub fn write(settings: &Settings) -> Vec<String> {
    ALL.iter().map(|setting| (setting.write)(settings)).collect()
}

pub fn read(typed: &[String]) -> Result<Settings, String> {
    let mut settings = Settings::default();
    for (setting, text) in ALL.iter().zip(typed) {
        if (setting.read)(&mut settings, &tidied(text)).is_none() {
            let form = if let Input::Typed(form) = setting.input { form } else { "one of those listed" };
            return Err(format!("The setting “{}” is “{text}”, but must be {form}.", setting.label));
        }
    }
    settings.check().map_err(|refusal| refusal.message)?;
    Ok(settings)
}

/// What `pinned` has that `shown` has not, in a few words.
pub fn changes(pinned: &Experiment, shown: &Experiment) -> String {
    let lines = pinned.problem.lines().filter(|line| !shown.problem.lines().any(|other| other == *line));
    let lines = lines.filter(|line| !line.starts_with('#') && !line.trim().is_empty());
    let mut changes: Vec<String> = lines.take(1).map(|line| line.chars().take(60).collect()).collect();
    for setting in &ALL {
        let value = (setting.write)(&pinned.settings);
        if value != (setting.write)(&shown.settings) {
            changes.push(format!(
                "{} {}",
                setting.label.to_ascii_lowercase(),
                if value.is_empty() { "none" } else { &value }
            ));
        }
    }
    changes.join(", ")
}

pub fn unfold() {
    browser::unfold(ID);
}

/// Sets the method. Settings that skip training would leave it nothing to do, so they go.
pub fn set_method(typed: &mut [String], method: &str) {
    let skips_training = field_of(typed, "Epochs").is_some_and(|epochs| epochs.trim() == "0");
    let mut set = |label: &str, text: String| field_of(typed, label).map(|field| *field = text);
    set("Method", method.to_owned());
    if skips_training {
        set("Epochs", Settings::default().epochs.to_string());
        set("Digits to prove", String::new());
    }
}

/// Puts the settings that only an equation in one variable has back to their defaults.
pub fn clear_ordinary(typed: &mut [String]) {
    for (setting, text) in ALL.iter().zip(typed).filter(|(setting, _)| ORDINARY.contains(&setting.label)) {
        *text = (setting.write)(&Settings::default());
    }
}

/// Whether only an equation in one variable has this setting, and it is at its default.
pub fn is_idle_in_two_variables(setting: &Setting, text: &str) -> bool {
    ORDINARY.contains(&setting.label) && text == (setting.write)(&Settings::default())
}

fn field_of<'a>(typed: &'a mut [String], label: &str) -> Option<&'a mut String> {
    typed.get_mut(ALL.iter().position(|setting| setting.label == label)?)
}

/// What the settings do that is out of sight and may surprise.
pub fn standing(typed: &[String]) -> Option<String> {
    let settings = read(typed).ok()?;
    let effect = match (settings.epochs, settings.digits) {
        (0, Some(digits)) => format!("skip training, and refine to {digits} digits"),
        (0, None) => "leave the network untrained".to_owned(),
        (_, Some(digits)) => format!("refine to {digits} digits"),
        (_, None) => return None,
    };
    Some(format!("Set to {effect}, under Advanced settings."))
}

pub fn tidied(text: &str) -> String {
    text.trim().replace('−', "-")
}

fn joined<T: Display>(values: &[T]) -> String {
    values.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

fn list<T: FromStr>(text: &str) -> Option<Vec<T>> {
    text.split([',', ' ', '[', ']']).filter(|item| !item.is_empty()).map(|item| item.parse().ok()).collect()
}
