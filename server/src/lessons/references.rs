//! Follows a lesson's links and pictures: to another lesson, to a file in the teacher's folder, or elsewhere.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use axum::body::Bytes;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::folder::Draft;
use super::markdown::Reference;
use crate::files;

const MAX_ATTACHMENT_MB: u64 = 64;
const SCHEMES: [&str; 3] = ["http", "https", "mailto"];
const ENDS_A_PATH: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#').add(b' ');

pub(super) struct References<'a> {
    drafts: &'a [Draft],
    folder: Option<&'a Path>,
    /// Only the files that are referred to are published, as the folder may also hold the answers to an exam.
    pub attachments: BTreeMap<String, Bytes>,
}

impl<'a> References<'a> {
    pub fn new(drafts: &'a [Draft], folder: Option<&'a Path>) -> Self {
        Self { drafts, folder, attachments: BTreeMap::new() }
    }

    /// The address from a lesson's page.
    pub fn resolve(&mut self, reference: Reference) -> Result<String, String> {
        let (Reference::Link(address) | Reference::Image(address)) = reference;
        let (path, rest) = address.split_at(address.find(['?', '#']).unwrap_or(address.len()));
        let scheme = path.split_once(':').map(|parts| parts.0.to_lowercase());
        let is_elsewhere = scheme.is_some() || path.is_empty() || path.starts_with('/') || path.starts_with("../");
        match reference {
            Reference::Image(_) if is_elsewhere => Err(format!("the picture {address} must be in the lessons' folder")),
            _ if scheme.is_some_and(|scheme| !SCHEMES.contains(&scheme.as_str())) => {
                Err(format!("the link {address} must begin with https://, or name a lesson or a file in the folder"))
            }
            _ if is_elsewhere => Ok(address.into()),
            _ => Ok(self.in_folder(percent_decode_str(path).decode_utf8_lossy().trim_start_matches("./"))? + rest),
        }
    }

    fn in_folder(&mut self, path: &str) -> Result<String, String> {
        if let Some(lesson) = self.drafts.iter().find(|draft| draft.name == path || draft.file == path) {
            return Ok(lesson.name.clone());
        }
        let is_inside = Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
        let file = self.folder.map(|folder| folder.join(path)).filter(|file| is_inside && file.is_file());
        let file = file.ok_or_else(|| format!("{path} is neither a lesson nor a file in the lessons' folder"))?;
        let published = format!("files/{path}");
        let bytes = files::read(&file, MAX_ATTACHMENT_MB).map_err(|refusal| refusal.message)?;
        self.attachments.insert(published.clone(), bytes.into());
        Ok(address(&published))
    }
}

/// A file's path as part of an address.
pub fn address(path: &str) -> String {
    utf8_percent_encode(path, ENDS_A_PATH).to_string()
}
