//! Lists the lessons' Markdown files, so that adding one needs no code.

use std::fs;
use std::path::Path;

use crate::Result;

/// A Rust slice of each file's name and text, in the order of the names.
pub fn table(folder: &Path) -> Result<String> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    paths.sort();
    let entry = |path: &Path| Some(format!("({:?}, include_str!({path:?})),", path.file_name()?.to_str()?));
    Ok(format!("&[{}]", paths.iter().filter_map(|path| entry(path)).collect::<String>()))
}
