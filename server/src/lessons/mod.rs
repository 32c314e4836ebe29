//! The lessons: Markdown files from `assets/lessons`, each served beside a live experiment.
//!
//! Every address in these pages is relative, so that they work under a path prefix.

mod markdown;
#[cfg(test)]
mod screen;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use axum::Router;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{Html, Redirect};
use axum::routing::get;
use markdown::Lesson;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/lessons.rs"));

static LESSONS: LazyLock<Vec<Lesson>> = LazyLock::new(|| {
    let read = |(file, text): &(&'static str, &str)| {
        Lesson::read(file, text).inspect_err(|fault| tracing::error!(file, fault, "lesson left out")).ok()
    };
    FILES.iter().filter_map(read).collect()
});

pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/lessons", get(async || Html(list())))
        .route("/lessons/", get(async || Redirect::permanent("../lessons")))
        .route("/lessons/{name}", get(lesson))
}

fn list() -> String {
    let card = |Lesson { name, title, summary, .. }: &Lesson| {
        format!("<li><a href=\"lessons/{name}\"><h2>{title}</h2><p>{summary}</p></a></li>\n")
    };
    let main = format!(
        "<main class=\"prose\"><h1>Lessons</h1>\n<p>Each is a few minutes of reading beside a live experiment. They ask \
         for a first course in differential equations, and no machine learning.</p>\n\
         <ul class=\"cards lessons\">\n{}</ul></main>",
        LESSONS.iter().map(card).collect::<String>()
    );
    page("./", "Lessons", &main)
}

async fn lesson(Path(name): Path<String>) -> (StatusCode, Html<String>) {
    let Some(index) = LESSONS.iter().position(|lesson| lesson.name == name) else {
        let main =
            "<main class=\"prose\"><h1>No such lesson</h1><p><a href=\"../lessons\">See all lessons.</a></p></main>";
        return (StatusCode::NOT_FOUND, Html(page("../", "No such lesson", main)));
    };
    let Lesson { title, body, experiments, .. } = &LESSONS[index];
    let neighbour = |index: Option<usize>, relation: &str, word: &str| {
        let link =
            |Lesson { name, title, .. }: &Lesson| format!("<a rel=\"{relation}\" href=\"{name}\">{word}: {title}</a>");
        index.and_then(|index| LESSONS.get(index)).map(link).unwrap_or_default()
    };
    let main = format!(
        "<main class=\"lesson\" aria-label=\"Lesson\">\n<article class=\"prose\">\n<p class=\"step\">Lesson {} of {}</p>\n{body}\
         <nav class=\"onward\" aria-label=\"Lessons\">{}{}</nav>\n</article>\n\
         <div class=\"expect\" tabindex=\"-1\" hidden><div></div><button type=\"button\">Back to the text</button></div>\n\
         <iframe class=\"live\" name=\"live\" title=\"Live experiment\" src=\"{}\"></iframe>\n</main>\n\
         <script type=\"module\" src=\"../assets/lessons.js\"></script>",
        index + 1,
        LESSONS.len(),
        neighbour(index.checked_sub(1), "prev", "Back"),
        neighbour(Some(index + 1), "next", "Next"),
        experiments[0].address_of_start(),
    );
    (StatusCode::OK, Html(page("../", title, &main)))
}

/// `root` leads from this page to the workbench.
fn page(root: &str, title: &str, main: &str) -> String {
    let page = include_str!("page.html").replace("{header}", &header(root)).replace("{root}", root);
    page.replace("{title}", title).replace("{main}", main)
}

/// The site's header, as the workbench's page has it.
fn header(root: &str) -> String {
    let index = include_str!("../../../assets/index.html");
    let inner = index.split_once("<header").and_then(|(_, rest)| rest.split_once("</header>")).unwrap_or_default().0;
    format!("<header{inner}</header>").replace("href=\"./", "href=\"").replace("href=\"", &format!("href=\"{root}"))
}
