//! The page: the workbench, the gallery and the paper's figures, drawn from the frames that the engine streams.

mod browser;
mod gallery;
mod observe;
mod paper;
mod plot;
mod queue;
mod record;
mod replies;
mod run;
mod transport;
mod widgets;
mod workbench;

use leptos::prelude::*;

fn main() {
    std::panic::set_hook(Box::new(|panic| web_sys::console::error_1(&panic.to_string().into())));
    if let Some(loading) = document().get_element_by_id("loading") {
        loading.remove();
    }
    let path = window().location().pathname().unwrap_or_default();
    mount_to_body(move || match path.trim_end_matches(".html").rsplit('/').next() {
        Some("gallery") => gallery::view(),
        Some("paper") => paper::view(),
        _ => workbench::view(),
    });
}
