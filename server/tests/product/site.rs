//! `pinnbound site`: the folder that it writes, and a teacher's own lessons.

use std::fs;
use std::path::Path;

use tempfile::tempdir;

use crate::support::pinnbound;

const LESSON: &str = "# Springs <b>\n\nSee [this](?preset=spring).\n";

/// What was said, as an error if the input was refused.
fn site(folder: &Path, lessons: Option<&Path>) -> Result<String, String> {
    let mut arguments = vec!["site", folder.to_str().unwrap()];
    arguments.extend(lessons.iter().flat_map(|lessons| ["--lessons", lessons.to_str().unwrap()]));
    let output = pinnbound(&arguments);
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(2) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn write(folder: &Path, files: &[(&str, &[u8])]) {
    for (name, bytes) in files {
        fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        fs::write(folder.join(name), bytes).unwrap();
    }
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn every_address_in_every_page_is_a_file_of_the_site() {
    let folder = tempdir().unwrap();
    site(folder.path(), None).unwrap();
    let manifest = read(folder.path(), "pinnbound-site.txt");
    let pages: Vec<_> = manifest.split_whitespace().filter(|path| path.ends_with(".html")).collect();
    assert!(pages.len() > 15);
    for page in pages {
        let html = read(folder.path(), page);
        for after in html.split(" href=\"").skip(1).chain(html.split(" src=\"").skip(1)) {
            let path = after.split(['"', '?', '#']).next().unwrap();
            let file = folder.path().join(page).with_file_name(path);
            assert!(!path.starts_with('/') && file.is_file(), "{page}: {path}");
        }
    }
}

#[test]
fn only_files_that_it_wrote_are_replaced_or_removed() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    write(folder, &[("index.html", b"my course"), ("notes.txt", b"mine")]);
    assert!(site(folder, None).unwrap_err().contains("index.html is not this site's"));
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2);

    // A manifest of format 1, whose fingerprint is that of "my course".
    let print = "d896051bed1cdf5f15f72c02986a0ade";
    let manifest = format!("pinnbound site 1\r\n{print} index.html\r\n{print} app-0/old.js\r\n{print} notes.txt\r\n");
    write(folder, &[("pinnbound-site.txt", manifest.as_bytes()), ("app-0/old.js", b"my course")]);
    site(folder, None).unwrap();
    assert!(read(folder, "index.html").contains("pinnbound") && !folder.join("app-0").exists());
    assert_eq!(read(folder, "notes.txt"), "mine");

    site(folder, None).unwrap();
    write(folder, &[("paper.html", b"edited")]);
    assert!(site(folder, None).unwrap_err().contains("paper.html has been changed"));
    write(folder, &[("pinnbound-site.txt", b"pinnbound site 2\n")]);
    assert!(site(folder, None).unwrap_err().contains("newer pinnbound"));
    assert!(site(&folder.join("notes.txt"), None).unwrap_err().contains("Cannot make the folder"));
}

#[test]
fn own_lessons_come_first_in_order_with_only_the_files_that_they_name() {
    let (folder, lessons) = (tempdir().unwrap(), tempdir().unwrap());
    let from_notepad = format!("\u{feff}{}", LESSON.replace('\n', "\r\n").replace(' ', "\u{a0}"));
    let utf16: Vec<u8> = from_notepad.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let pasted = "---\nauthor: me\n---\n# {main}\n<!-- to do:\nmore -->\n\n[Try](https://example.edu/pb/?preset=airy&count=3), \
                  [back](Week%202.md), [on](bound), ![plot](img/a.png) <script>alert(1)</script>";
    write(
        lessons.path(),
        &[
            ("Week 2.md", &utf16),
            ("Week 10.MD", pasted.as_bytes()),
            ("residual.md", LESSON.as_bytes()),
            ("README.md", b"Not a lesson."),
            ("img/a.png", b"picture"),
            ("answers.pdf", b"secret"),
        ],
    );
    assert!(site(folder.path(), Some(lessons.path())).unwrap().contains("residual, in place of the built-in one"));
    let page = |name: &str| read(folder.path(), &format!("lessons/{name}"));
    let list = page("index.html");
    let places = ["week-2.html", "week-10.html", "pinn.html", "residual.html"].map(|name| list.find(name).unwrap());
    assert!(places.is_sorted());
    for name in ["week-2.html", "residual.html"] {
        assert!(page(name).contains("<h1>Springs &lt;b&gt;</h1>"), "{name}");
    }
    let pasted = page("week-10.html");
    for wanted in ["target=\"live\">Try", "week-2.html\">back", "bound.html\">on", "&lt;script&gt;", "<title>{main} ·"]
    {
        assert!(pasted.contains(wanted), "{wanted}");
    }
    assert!(["example.edu", "to do", "author"].iter().all(|unwanted| !pasted.contains(unwanted)));
    assert_eq!(page("files/img/a.png"), "picture");
    assert!(!read(folder.path(), "pinnbound-site.txt").contains("answers"));

    assert!(site(folder.path(), None).unwrap().contains("Removed lessons/week-2.html"));
    assert!(!folder.path().join("lessons/week-2.html").exists() && !folder.path().join("lessons/files").exists());
}

#[test]
fn a_faulty_lesson_is_refused_with_its_file_and_line_and_nothing_is_written() {
    for (name, addition, fault) in [
        ("a.md", "![x](gone.png)", "a.md cannot be used: on line 4, gone.png is neither"),
        ("a.md", "![x](https://example.edu/x.png)", "must be in the lessons' folder"),
        ("a.md", "[x](sub/../../x)", "is neither"),
        ("a.md", "[x](javascript:alert(1))", "must begin with https://"),
        ("a.md", "[x](?preset=sprung)", "no preset"),
        ("a.md", "[x](?problem=u%27=-u;u(0)=1)", "interval"),
        (
            "a.md",
            "[x](<?problem=u_t = u_xx; u(x,0) = x; u(0,t) = 0; x in [0,1]; t in [0,1]>)",
            "experiment 2 is refused",
        ),
        ("index.md", "", "needs another name"),
        ("2-good.md", "", "would both be called good"),
    ] {
        let (folder, lessons) = (tempdir().unwrap(), tempdir().unwrap());
        write(lessons.path(), &[("1-good.md", LESSON.as_bytes()), (name, format!("{LESSON}{addition}").as_bytes())]);
        let message = site(folder.path(), Some(lessons.path())).unwrap_err();
        assert!(message.contains(fault), "{message}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
