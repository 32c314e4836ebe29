//! The page as plain files, for any static host. There the engine runs in a web worker.

mod folder;
mod html;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::failure::Failure;
use crate::lessons::{self, Course};
use crate::serve::page;

const ENGINE: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/engine.rs"));
const SERVICE_WORKER: &str = include_str!("../../../assets/site/offline.js");
/// The server's own, and what is built into other files.
const LEFT_OUT: [&str; 7] = [
    "assets/index.html",
    "assets/start.js",
    "assets/transport.js",
    "assets/site/offline.js",
    "assets/lessons/",
    "assets/presets/",
    "assets/fonts/README.md",
];
/// A larger attachment is not fetched for use offline.
const MOST_KEPT_BYTES: usize = 2 << 20;

/// By their paths in the site's folder.
type Files = BTreeMap<String, Cow<'static, [u8]>>;

/// Returns what to tell the user.
pub fn write(folder: &Path, own_lessons: Option<&Path>) -> Result<String, Failure> {
    let course = Course::read(own_lessons)?;
    let workbench = page::index_text().filter(|_| !ENGINE.is_empty()).ok_or_else(|| {
        Failure::other("This pinnbound was built without the engine for browsers. Build it without PINNBOUND_PAGE.")
    })?;
    let files = files(&course, &workbench);
    let removed = folder::write(folder, &files)?;
    let pages = removed.iter().filter(|path| path.ends_with(".html"));
    let removals: String =
        pages.map(|page| format!("Removed {page}, which is not among the lessons given.\n")).collect();
    let megabytes = files.values().map(|bytes| bytes.len()).sum::<usize>() as f64 / 1e6;
    Ok(format!(
        "{}{removals}Wrote {} files ({megabytes:.1} MB) to {}.\nPut that folder on any static host. To try it first, run \
         `python3 -m http.server` in it, and open http://localhost:8000.\n",
        course.account,
        files.len(),
        folder.display()
    ))
}

fn files(course: &Course, workbench: &str) -> Files {
    // Hosts and browsers cache as they please. A folder named after its content keeps two versions from mixing.
    let shared = app_files();
    let app = format!("app-{}", digest(&shared));
    let mut files: Files = shared.into_iter().map(|(path, bytes)| (format!("{app}/{path}"), bytes)).collect();

    let mut pages: Vec<_> = ["", "gallery", "paper"].map(|route| (route.into(), html::workbench(workbench))).into();
    pages.extend(course.pages().map(|(route, page)| (route, html::lesson(&page))));
    let layout = html::Layout { app: &app, routes: pages.iter().map(|page| page.0.as_str()).collect() };
    files.extend(pages.iter().map(|(route, page)| (layout.file(route), layout.moved(page, route).into_bytes().into())));
    files.extend(course.attachments.iter().map(|(path, bytes)| (format!("lessons/{path}"), bytes.to_vec().into())));

    let kept = files.iter().filter(|(path, bytes)| path.starts_with(&app) || bytes.len() <= MOST_KEPT_BYTES);
    let kept = crate::json(&kept.map(|(path, _)| lessons::address(path)).collect::<Vec<_>>());
    let constants = format!("const APP = \"{app}\";\nconst VERSION = \"{}\";\nconst FILES = {kept};\n", digest(&files));
    files.insert("offline.js".into(), (constants + SERVICE_WORKER).into_bytes().into());
    files
}

/// The scripts, styles, fonts and wasm.
fn app_files() -> Files {
    let page = page::FILES.iter().filter(|file| !LEFT_OUT.iter().any(|start| file.path.starts_with(start)));
    let stored = page.map(|file| match file.path.ends_with(".wasm") {
        true => (format!("{}.gz", file.path), file.gzip.into()),
        false => (file.path.into(), file.plain.into()),
    });
    stored.chain(ENGINE.iter().map(|&(name, bytes)| (format!("engine/{name}"), bytes.into()))).collect()
}

fn digest(files: &Files) -> String {
    let mut hash = Sha256::new();
    for (path, bytes) in files {
        hash.update(path);
        hash.update(bytes);
    }
    hexadecimal(&hash.finalize()[..5])
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
