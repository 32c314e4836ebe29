//! Finds the lessons in a teacher's folder, and gives each its name and its place.

use std::fs;
use std::path::Path;

use pinnbound_shared::language;
use pinnbound_shared::refusal::{Kind, Refusal};

use crate::files;

const MAX_LESSON_MB: u64 = 1;

/// A lesson as it was typed.
pub(super) struct Draft {
    pub file: String,
    /// The words of the file's name, without its leading number.
    pub name: String,
    pub text: String,
}

impl Draft {
    pub fn new(file: &str, text: String) -> Self {
        let stem = file.rsplit_once('.').map_or(file, |parts| parts.0).to_lowercase();
        let mut words: Vec<&str> = stem.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        if words.len() > 1 && words[0].bytes().all(|byte| byte.is_ascii_digit()) {
            words.remove(0);
        }
        Self { file: file.into(), name: words.join("-"), text }
    }
}

pub(super) fn read(folder: &Path) -> Result<Vec<Draft>, Refusal> {
    let refuse = |message: String| Refusal::new(Kind::File, message);
    let entries = fs::read_dir(folder)
        .map_err(|error| refuse(format!("Cannot read the folder {}: {}.", folder.display(), files::cause(&error))))?;
    let mut names: Vec<String> = entries.flatten().map(|entry| entry.file_name().to_string_lossy().into()).collect();
    names.retain(|name| is_lesson(name));
    names.sort_by_cached_key(|name| (order(name), name.clone()));
    let mut drafts: Vec<Draft> = Vec::new();
    for file in &names {
        let text = language::decode(&files::read(&folder.join(file), MAX_LESSON_MB)?)
            .map_err(|refusal| refuse(format!("The lesson {file} cannot be read. {refusal}")))?;
        // Pasted text has no-break spaces, after which Markdown sees no heading and no list.
        let draft = Draft::new(file, text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " "));
        if ["", "index"].contains(&draft.name.as_str()) {
            return Err(refuse(format!(
                "The lesson {file} needs another name, as this one is that of the list of lessons."
            )));
        } else if let Some(Draft { file: other, name, .. }) = drafts.iter().find(|other| other.name == draft.name) {
            return Err(refuse(format!("The lessons {other} and {file} would both be called {name}. Rename one.")));
        }
        drafts.push(draft);
    }
    if drafts.is_empty() {
        return Err(refuse(format!("The folder {} holds no lesson. A lesson's name ends in .md.", folder.display())));
    }
    Ok(drafts)
}

/// Editors and file systems leave hidden copies beside a file.
fn is_lesson(file: &str) -> bool {
    let file = file.to_lowercase();
    (file.ends_with(".md") || file.ends_with(".markdown")) && !file.starts_with(['.', '~']) && file != "readme.md"
}

/// Puts `week 2` before `week 10`.
fn order(file: &str) -> String {
    let letters: Vec<char> = file.to_lowercase().chars().collect();
    let padded = |run: &[char]| {
        let text = String::from_iter(run);
        if run[0].is_ascii_digit() { format!("{text:0>20}") } else { text }
    };
    letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(padded).collect()
}
