//! Serves the page's files, which the build script has compressed and put inside the binary.

use std::path::Path;

use axum::http::header::{
    ACCEPT_ENCODING, ACCESS_CONTROL_ALLOW_ORIGIN, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, IF_NONE_MATCH,
    VARY,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};

pub const MISSING: &str = "This pinnbound was built with PINNBOUND_PAGE=none, so it has no page. \
                           Build it again without that setting.";

/// Nothing from other hosts, and no inline script. Without `frame-ancestors`, any page may embed ours.
pub const POLICY: &str = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; \
                          img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; base-uri 'self'; \
                          form-action 'self'";

const INDEX: &str = "assets/index.html";

pub struct File {
    pub path: &'static str,
    tag: &'static str,
    pub plain: &'static [u8],
    pub gzip: &'static [u8],
    brotli: &'static [u8],
}

// FILES holds the embedded files. FOLDERS, in a live build, says where on disk they are instead.
include!(concat!(env!("OUT_DIR"), "/page.rs"));

pub fn is_built() -> bool {
    !(FILES.is_empty() && FOLDERS.is_empty())
}

pub async fn index(headers: HeaderMap) -> Response {
    if is_built() { respond(INDEX, &headers) } else { (StatusCode::NOT_FOUND, MISSING).into_response() }
}

/// The same page as text.
pub fn index_text() -> Option<String> {
    let embedded = FILES.iter().find(|file| file.path == INDEX).map(|file| file.plain.to_vec());
    String::from_utf8(embedded.or_else(|| from_disk(INDEX))?).ok()
}

pub async fn file(uri: Uri, headers: HeaderMap) -> Response {
    // To a page in a sandboxed frame, its own scripts and fonts are another origin's.
    ([(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], respond(uri.path().trim_start_matches('/'), &headers)).into_response()
}

pub async fn not_found() -> Response {
    (StatusCode::NOT_FOUND, "There is nothing at this address.").into_response()
}

fn respond(path: &str, request: &HeaderMap) -> Response {
    // The names carry no hash, so the browser asks each time whether its copy is current.
    let headers = [(CONTENT_TYPE, media_type(path)), (CACHE_CONTROL, "no-cache"), (VARY, "accept-encoding")];
    let Some(file) = FILES.iter().find(|file| file.path == path) else {
        return from_disk(path).map(|bytes| (headers, bytes)).ok_or(StatusCode::NOT_FOUND).into_response();
    };
    let items = |name| request.get(name).and_then(|value| value.to_str().ok()).unwrap_or("").split(',').map(str::trim);
    let tag = [(ETAG, file.tag)];
    if items(IF_NONE_MATCH).any(|tag| tag == file.tag) {
        return (StatusCode::NOT_MODIFIED, headers, tag).into_response();
    }
    let smallest = [("br", file.brotli), ("gzip", file.gzip)]
        .into_iter()
        .filter(|(coding, bytes)| bytes.len() < file.plain.len() && items(ACCEPT_ENCODING).any(accepts(coding)))
        .min_by_key(|(_, bytes)| bytes.len());
    match smallest {
        Some((coding, bytes)) => (headers, tag, [(CONTENT_ENCODING, coding)], bytes).into_response(),
        None => (headers, tag, file.plain).into_response(),
    }
}

/// Whether an item of `Accept-Encoding` allows this coding.
fn accepts(coding: &str) -> impl Fn(&str) -> bool {
    move |item| {
        let (named, weight) = item.split_once(';').unwrap_or((item, ""));
        named.trim() == coding && weight.trim().trim_start_matches("q=").parse() != Ok(0.0)
    }
}

fn from_disk(path: &str) -> Option<Vec<u8>> {
    let (folder, rest) = FOLDERS.iter().find_map(|(prefix, folder)| Some((folder, path.strip_prefix(prefix)?)))?;
    let inside = Path::new(rest).components().all(|part| matches!(part, std::path::Component::Normal(_)));
    inside.then(|| std::fs::read(Path::new(folder).join(rest)).ok())?
}

pub fn media_type(path: &str) -> &'static str {
    match path.to_ascii_lowercase().rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("json") => "application/json",
        Some("wasm") => "application/wasm",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("jpg" | "jpeg") => "image/jpeg",
        Some("gif") => "image/gif",
        Some("webp") => "image/webp",
        Some("pdf") => "application/pdf",
        Some("woff2") => "font/woff2",
        _ => "text/plain; charset=utf-8",
    }
}
