//! The lessons: Markdown files from `assets/lessons` and from a teacher's folder, each beside a live experiment.

mod folder;
mod markdown;
mod pages;
mod references;
#[cfg(test)]
mod screen;
mod slips;
#[cfg(test)]
mod tests;
mod trial;

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use folder::Draft;
use markdown::Lesson;
use pinnbound_engine::Run;
use pinnbound_shared::link::Target;
use pinnbound_shared::refusal::{Kind, Refusal};
use references::References;
pub use references::address;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/lessons.rs"));

/// All lessons, in the order in which they are listed.
pub struct Course {
    lessons: Vec<Lesson>,
    /// The pictures and other files that they refer to, by their paths below `lessons/`.
    pub attachments: BTreeMap<String, Bytes>,
    /// A line for each of the teacher's own.
    pub account: String,
}

impl Course {
    /// A teacher's own lessons come first, but one that is named like a built-in lesson takes its place.
    pub fn read(own: Option<&std::path::Path>) -> Result<Self, Refusal> {
        let mut drafts: Vec<Draft> = FILES.iter().map(|&(file, text)| Draft::new(file, text.into())).collect();
        let (mut added, mut own_names, mut account) = (Vec::new(), Vec::new(), String::new());
        for draft in own.map(folder::read).transpose()?.unwrap_or_default() {
            let built_in = drafts.iter_mut().find(|built_in| built_in.name == draft.name);
            let place = if built_in.is_some() { ", in place of the built-in one" } else { "" };
            account += &format!("{} is the lesson {}{place}.\n", draft.file, draft.name);
            own_names.push(draft.name.clone());
            match built_in {
                Some(built_in) => *built_in = draft,
                None => added.push(draft),
            }
        }
        drafts.splice(..0, added);
        let mut references = References::new(&drafts, own);
        let read = |draft: &Draft| {
            let lesson = Lesson::read(&draft.name, &draft.text, &mut |reference| references.resolve(reference));
            lesson
                .and_then(|lesson| if own_names.contains(&lesson.name) { runnable(lesson) } else { Ok(lesson) })
                .map_err(|fault| {
                    Refusal::new(
                        Kind::File,
                        format!("The lesson {} cannot be used: {}.", draft.file, fault.trim_end_matches('.')),
                    )
                })
        };
        let lessons = drafts.iter().map(read).collect::<Result<_, _>>()?;
        Ok(Self { lessons, attachments: references.attachments, account })
    }

    /// Each page's route, without the leading slash, and its HTML.
    pub fn pages(&self) -> impl Iterator<Item = (String, String)> {
        let page = |(index, lesson): (usize, &Lesson)| {
            (format!("lessons/{}", lesson.name), pages::lesson(&self.lessons, index))
        };
        [("lessons".into(), pages::list(&self.lessons))].into_iter().chain(self.lessons.iter().enumerate().map(page))
    }
}

/// Some problems are refused only once they are prepared for a run.
fn runnable(lesson: Lesson) -> Result<Lesson, String> {
    for (index, trial) in lesson.experiments.iter().enumerate() {
        if let Target::Experiment(experiment) = &trial.link.target {
            Run::new(experiment).map_err(|refusal| format!("its experiment {} is refused. {refusal}", index + 1))?;
        }
    }
    Ok(lesson)
}

pub fn routes<S: Clone + Send + Sync + 'static>(course: Course) -> Router<S> {
    Router::new()
        .route("/lessons", get(async |State(course): State<Arc<Course>>| Html(pages::list(&course.lessons))))
        .route("/lessons/", get(async || Redirect::permanent("../lessons")))
        .route("/lessons/{*name}", get(lesson))
        .with_state(Arc::new(course))
}

async fn lesson(State(course): State<Arc<Course>>, Path(name): Path<String>) -> Response {
    if let Some(bytes) = course.attachments.get(&name) {
        return ([(CONTENT_TYPE, crate::serve::page::media_type(&name))], bytes.clone()).into_response();
    }
    match course.lessons.iter().position(|lesson| lesson.name == name) {
        Some(index) => Html(pages::lesson(&course.lessons, index)).into_response(),
        None => (StatusCode::NOT_FOUND, Html(pages::missing())).into_response(),
    }
}
