//! The few things asked of the browser itself: addresses, timers, downloads and the clipboard.

use std::time::Duration;

use leptos::prelude::*;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, BlobPropertyBag, HtmlElement, Url};

/// `relative` against the page's own address, so that a path prefix is kept.
pub fn absolute(relative: &str) -> String {
    let base = window().location().href().unwrap_or_default();
    Url::new_with_base(relative, &base).map_or(base, |url| url.href())
}

pub fn matches(media_query: &str) -> bool {
    window().match_media(media_query).ok().flatten().is_some_and(|list| list.matches())
}

pub fn element<T: JsCast>(id: &str) -> Option<T> {
    document().get_element_by_id(id)?.dyn_into().ok()
}

pub fn focus(id: &str) {
    focus_first(&format!("#{id}"));
}

pub fn focus_first(selector: &str) {
    if let Ok(Some(element)) = document().query_selector(selector) {
        let _ = element.unchecked_into::<HtmlElement>().focus();
    }
}

/// A timer that waits for one thing at a time.
#[derive(Clone, Copy)]
pub struct Timer(StoredValue<Option<TimeoutHandle>>);

impl Timer {
    pub fn new() -> Self {
        Self(StoredValue::new(None))
    }

    /// Replaces whatever was waiting.
    pub fn after(self, milliseconds: u32, action: impl FnOnce() + 'static) {
        self.cancel();
        let action: Box<dyn FnOnce()> = Box::new(action);
        self.0.set_value(set_timeout_with_handle(action, Duration::from_millis(milliseconds.into())).ok());
    }

    pub fn cancel(self) {
        if let Some(handle) = self.0.get_value() {
            handle.clear();
        }
    }
}

/// Copies a field's text. The newer clipboard interface is missing over plain HTTP, as in most classrooms.
pub fn copy_field(id: &str) -> bool {
    let Some(field) = element::<web_sys::HtmlInputElement>(id) else { return false };
    field.select();
    document().unchecked_into::<web_sys::HtmlDocument>().exec_command("copy").unwrap_or(false)
}

pub fn download(name: &str, media_type: &str, text: &str) -> Result<(), JsValue> {
    let options = BlobPropertyBag::new();
    options.set_type(media_type);
    let blob = Blob::new_with_str_sequence_and_options(&js_sys::Array::of1(&text.into()), &options)?;
    let url = Url::create_object_url_with_blob(&blob)?;
    offer(name, &url)?;
    set_timeout(move || drop(Url::revoke_object_url(&url)), Duration::from_secs(60));
    Ok(())
}

/// Saves an SVG as a picture of twice its size.
pub async fn download_png(name: &str, svg: &str) -> Result<(), JsValue> {
    let image = web_sys::HtmlImageElement::new()?;
    image.set_src(&format!("data:image/svg+xml,{}", String::from(js_sys::encode_uri_component(svg))));
    JsFuture::from(image.decode()).await?;
    let canvas: web_sys::HtmlCanvasElement = document().create_element("canvas")?.unchecked_into();
    canvas.set_width(2 * image.width());
    canvas.set_height(2 * image.height());
    let pen: web_sys::CanvasRenderingContext2d = canvas.get_context("2d")?.ok_or(JsValue::NULL)?.unchecked_into();
    pen.scale(2.0, 2.0)?;
    pen.draw_image_with_html_image_element(&image, 0.0, 0.0)?;
    offer(name, &canvas.to_data_url()?)
}

fn offer(name: &str, url: &str) -> Result<(), JsValue> {
    let anchor: HtmlElement = document().create_element("a")?.unchecked_into();
    anchor.set_attribute("href", url)?;
    anchor.set_attribute("download", name)?;
    anchor.click();
    Ok(())
}

/// Opens a folded section.
pub fn unfold(id: &str) {
    if let Some(details) = element::<HtmlElement>(id) {
        let _ = details.set_attribute("open", "");
    }
}
