//! Writes the site into a folder that may hold an earlier version of it, and files of the user's own.
//!
//! A manifest lists what was written. Only a file that is still as the manifest says is ever replaced or removed.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Component, Path};

use pinnbound_shared::refusal::{Kind, Refusal};
use sha2::{Digest, Sha256};

use super::{Files, hexadecimal};
use crate::failure::Failure;
use crate::files;

const MANIFEST: &str = "pinnbound-site.txt";
/// The manifest's first line. Each further one has a fingerprint, a space and a path.
const FORMAT: &str = "pinnbound site 1";

/// Returns the paths that are no longer part of the site.
pub(super) fn write(folder: &Path, site: &Files) -> Result<Vec<String>, Failure> {
    let earlier = read_manifest(folder)?;
    let found = |path: &str| fs::read(folder.join(path)).ok().map(|bytes| fingerprint(&bytes));
    let is_ours = |path: &str| found(path).is_some_and(|found| earlier.get(path) == Some(&found));
    for (path, bytes) in site {
        let file = folder.join(path);
        if file.exists() && !is_ours(path) && found(path) != Some(fingerprint(bytes)) {
            let cause =
                if earlier.contains_key(path) { "has been changed since it was written" } else { "is not this site's" };
            let message =
                format!("{} {cause}, so nothing was written. Move it away, or choose another folder.", file.display());
            return Err(Refusal::new(Kind::File, message).into());
        }
    }
    let lines = site.iter().map(|(path, bytes)| format!("{} {path}\n", fingerprint(bytes)));
    let manifest = format!("{FORMAT}\n{}", lines.collect::<String>());
    // The paths' order puts the scripts before the pages that need them, in case the folder is being served.
    for (path, bytes) in site.iter().map(|(path, bytes)| (&**path, &**bytes)).chain([(MANIFEST, manifest.as_bytes())]) {
        let file = folder.join(path);
        let parent = file.parent().unwrap_or(folder);
        fs::create_dir_all(parent).map_err(|error| unusable("make the folder", parent, &error))?;
        files::write(&file, bytes).map_err(Failure::other)?;
    }
    let outdated: Vec<String> =
        earlier.keys().filter(|path| !site.contains_key(*path) && is_ours(path)).cloned().collect();
    for path in &outdated {
        let file = folder.join(path);
        fs::remove_file(&file).map_err(|error| unusable("remove", &file, &error))?;
        // This fails, as it should, for a folder that still holds something.
        file.ancestors().skip(1).take_while(|own| *own != folder).try_for_each(fs::remove_dir).ok();
    }
    Ok(outdated)
}

/// The fingerprint of each path. None if there is no site in the folder yet.
fn read_manifest(folder: &Path) -> Result<BTreeMap<String, String>, Refusal> {
    let file = folder.join(MANIFEST);
    let text = match fs::read_to_string(&file) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(BTreeMap::new());
        }
        read => read.map_err(|error| unusable("read", &file, &error))?,
    };
    let mut lines = text.trim_start_matches('\u{feff}').lines();
    if lines.next().map(str::trim_end) != Some(FORMAT) {
        let message = format!("{} is damaged, or from a newer pinnbound. Choose another folder.", file.display());
        return Err(Refusal::new(Kind::File, message));
    }
    let is_inside = |path: &str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    let entries = lines.filter_map(|line| line.split_once(' ')).filter(|(_, path)| is_inside(path));
    Ok(entries.map(|(fingerprint, path)| (path.into(), fingerprint.into())).collect())
}

/// Carriage returns are left out, as git may add them on checkout.
fn fingerprint(bytes: &[u8]) -> String {
    let mut hash = Sha256::new();
    bytes.split(|&byte| byte == b'\r').for_each(|part| hash.update(part));
    hexadecimal(&hash.finalize()[..16])
}

fn unusable(action: &str, path: &Path, error: &std::io::Error) -> Refusal {
    Refusal::new(Kind::File, format!("Cannot {action} {}: {}.", path.display(), files::cause(error)))
}
