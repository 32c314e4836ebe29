//! Turns the server's pages into those of the static site: other scripts, and files in place of routes.

use crate::serve::page::POLICY;

/// Where things are in the site's folder.
pub(super) struct Layout<'a> {
    /// The folder of the scripts, styles and wasm.
    pub app: &'a str,
    /// Of all pages, without the leading slash.
    pub routes: Vec<&'a str>,
}

pub(super) fn workbench(page: &str) -> String {
    let lines = page.lines().filter(|line| !line.contains("trunk")).map(|line| line.to_owned() + "\n");
    let page = lines.collect::<String>().replace("_bg.wasm", "_bg.wasm.gz");
    let page = page.replace("assets/start.js", "assets/site/start.js");
    let page = page.replace("assets/transport.js", "assets/site/transport.js");
    with_head(&page, r#"<link rel="modulepreload" href="/assets/site/wasm.js">"#)
}

pub(super) fn lesson(page: &str) -> String {
    with_head(page, r#"<script type="module" src="/assets/site/keep.js"></script>"#)
}

/// A static host sends no header with the policy.
fn with_head(page: &str, last: &str) -> String {
    let policy = format!(r#"<meta http-equiv="Content-Security-Policy" content="{POLICY}">"#);
    let first = format!("{policy}\n    <script src=\"/assets/site/host.js\"></script>\n    <title>");
    page.replacen("<title>", &first, 1).replacen("</head>", &format!("  {last}\n  </head>"), 1)
}

impl Layout<'_> {
    /// The file that stands for one of the server's paths.
    pub fn file(&self, path: &str) -> String {
        match path {
            "" => "index.html".into(),
            "lessons" => "lessons/index.html".into(),
            _ if self.routes.contains(&path) => format!("{path}.html"),
            _ if path.starts_with("assets/") || path.starts_with("pkg/") => format!("{}/{path}", self.app),
            _ => path.into(),
        }
    }

    /// The page at `route`, with each address in its tags made to lead from its file to another.
    pub fn moved(&self, page: &str, route: &str) -> String {
        // Text and attributes have their angle brackets escaped, and attributes their quotes.
        let in_tag = |tag: &str| {
            let mut parts: Vec<String> = tag.split('"').map(String::from).collect();
            for value in (1..parts.len()).step_by(2) {
                if [" href=", " src="].iter().any(|name| parts[value - 1].ends_with(name)) {
                    parts[value] = self.address(&parts[value], route).unwrap_or_else(|| parts[value].clone());
                }
            }
            parts.join("\"")
        };
        let piece =
            |piece: &str| piece.split_once('<').map_or(piece.into(), |(text, tag)| format!("{text}<{}", in_tag(tag)));
        page.split_inclusive('>').map(piece).collect()
    }

    /// `None` for an address that leads out of the site, or stays on the page.
    fn address(&self, address: &str, route: &str) -> Option<String> {
        let (path, rest) = address.split_at(address.find(['?', '#']).unwrap_or(address.len()));
        let folder = route.rfind('/').map_or("", |slash| &route[..=slash]);
        let path = match path.strip_prefix("../") {
            _ if path.starts_with("/assets/site/") => path[1..].into(),
            _ if path.is_empty() || path.starts_with('/') || path.contains(':') => return None,
            Some(above) if !folder.is_empty() => above.into(),
            _ => format!("{folder}{}", path.trim_start_matches("./")),
        };
        let up = if self.file(route).contains('/') { "../" } else { "" };
        // A lesson's name may have been escaped as a link's address.
        let decoded = percent_encoding::percent_decode_str(&path).decode_utf8_lossy();
        let file = self.file(if self.routes.contains(&&*decoded) { &decoded } else { &path });
        Some(format!("{up}{file}{rest}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_in_tags_lead_to_files_and_text_stays() {
        let layout = Layout { app: "app-1", routes: vec!["", "gallery", "lessons", "lessons/a", "lessons/é"] };
        for (route, address, moved) in [
            ("", "./", "index.html"),
            ("gallery", "assets/style.css", "app-1/assets/style.css"),
            ("lessons", "lessons/a", "../lessons/a.html"),
            ("lessons", "./gallery", "../gallery.html"),
            ("lessons/a", "../?preset=x&amp;embed#pin?y", "../index.html?preset=x&amp;embed#pin?y"),
            ("lessons/a", "%C3%A9#top", "../lessons/é.html#top"),
            ("lessons/a", "files/a%20b.png", "../lessons/files/a%20b.png"),
            ("lessons/a", "../../course.html", "../../course.html"),
            ("lessons/a", "https://example.edu/gallery", "https://example.edu/gallery"),
            ("lessons/a", "#top", "#top"),
        ] {
            let page = |address| format!(r#"<p>say href="gallery"<a title="x href=" href="{address}">"it"</a>"#);
            assert_eq!(layout.moved(&page(address), route), page(moved));
        }
    }
}
