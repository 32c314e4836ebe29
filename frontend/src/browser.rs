//! The few things asked of the browser itself: addresses, timers, downloads, uploads and the clipboard.

use std::time::Duration;

use leptos::prelude::*;
use pinnbound_shared::refusal::{Kind, Refusal};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, BlobPropertyBag, FormData, HtmlElement, RequestInit, Response, Url};

use crate::replies::Object;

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

pub enum Upload {
    File(web_sys::File),
    Form(FormData),
}

/// Posts to one of the server's routes, and gives the key by which the result can be opened.
pub async fn upload(path: &str, upload: Upload) -> Result<String, Refusal> {
    let request = RequestInit::new();
    request.set_method("POST");
    request.set_body(match &upload {
        Upload::File(file) => file,
        Upload::Form(form) => form,
    });
    let answer = async {
        let response: Response =
            JsFuture::from(window().fetch_with_str_and_init(path, &request)).await?.unchecked_into();
        Ok::<_, JsValue>((response.status(), JsFuture::from(response.text()?).await?.as_string().unwrap_or_default()))
    };
    let refuse = |message: String| Refusal::new(Kind::File, message);
    let unsent = "The file could not be sent. The server may be out of reach, or the file too large for it.";
    let (status, text) = answer.await.map_err(|_| refuse(unsent.into()))?;
    let answer = Object::parse(&text);
    if let Some(key) = answer.as_ref().and_then(|answer| answer.get("key")) {
        return Ok(key);
    }
    Err(answer.and_then(|answer| answer.get("error")).unwrap_or_else(|| match status {
        413 => refuse("The file is larger than this server accepts.".into()),
        _ => refuse(format!("The server could not take the file (status {status}).")),
    }))
}

/// Opens a folded section.
pub fn unfold(id: &str) {
    if let Some(details) = element::<HtmlElement>(id) {
        let _ = details.set_attribute("open", "");
    }
}
