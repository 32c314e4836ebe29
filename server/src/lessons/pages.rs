//! The HTML around the lessons. Every address is relative, so that the pages work under a path prefix.

use super::markdown::Lesson;

pub(super) fn list(lessons: &[Lesson]) -> String {
    let card = |Lesson { name, title, summary, .. }: &Lesson| {
        format!("<li><a href=\"lessons/{name}\"><h2>{title}</h2><p>{summary}</p></a></li>\n")
    };
    let main = format!(
        "<main class=\"prose\"><h1>Lessons</h1>\n<p>Each is a few minutes of reading beside a live experiment. They ask \
         for a first course in differential equations, and no machine learning.</p>\n\
         <ul class=\"cards lessons\">\n{}</ul></main>",
        lessons.iter().map(card).collect::<String>()
    );
    page("./", "Lessons", &main)
}

pub(super) fn lesson(lessons: &[Lesson], index: usize) -> String {
    let Lesson { title, body, opening, .. } = &lessons[index];
    let neighbour = |index: Option<usize>, relation: &str, word: &str| {
        let link =
            |Lesson { name, title, .. }: &Lesson| format!("<a rel=\"{relation}\" href=\"{name}\">{word}: {title}</a>");
        index.and_then(|index| lessons.get(index)).map(link).unwrap_or_default()
    };
    let main = format!(
        "<main class=\"lesson\" aria-label=\"Lesson\">\n<article class=\"prose\">\n<p class=\"step\">Lesson {} of {}</p>\n{body}\
         <nav class=\"onward\" aria-label=\"Lessons\">{}{}</nav>\n</article>\n\
         <div class=\"expect\" tabindex=\"-1\" hidden><div></div><button type=\"button\">Back to the text</button></div>\n\
         <iframe class=\"live\" name=\"live\" title=\"Live experiment\" src=\"{opening}\"></iframe>\n</main>\n\
         <script type=\"module\" src=\"../assets/lessons.js\"></script>",
        index + 1,
        lessons.len(),
        neighbour(index.checked_sub(1), "prev", "Back"),
        neighbour(Some(index + 1), "next", "Next"),
    );
    page("../", title, &main)
}

pub(super) fn missing() -> String {
    let main = "<main class=\"prose\"><h1>No such lesson</h1><p><a href=\"../lessons\">See all lessons.</a></p></main>";
    page("../", "No such lesson", main)
}

/// `root` leads from this page to the workbench.
fn page(root: &str, title: &str, main: &str) -> String {
    let without_tags: String = title.split('<').map(|part| part.split_once('>').map_or(part, |tag| tag.1)).collect();
    format!(include_str!("page.html"), title = without_tags, root = root, header = header(root), main = main)
}

/// The site's header, as the workbench's page has it.
fn header(root: &str) -> String {
    let index = include_str!("../../../assets/index.html");
    let inner = index.split_once("<header").and_then(|(_, rest)| rest.split_once("</header>")).unwrap_or_default().0;
    format!("<header{inner}</header>").replace("href=\"./", "href=\"").replace("href=\"", &format!("href=\"{root}"))
}
