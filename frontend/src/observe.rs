//! Follows an element's size, and whether it is in view.

use leptos::html::Div;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{IntersectionObserver, IntersectionObserverEntry, ResizeObserver};

struct Watch {
    size: ResizeObserver,
    view: IntersectionObserver,
    _listener: Closure<dyn Fn(js_sys::Array)>,
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.size.disconnect();
        self.view.disconnect();
    }
}

/// Its width and height, and whether any of it is on the screen.
pub fn observe(node: NodeRef<Div>) -> (Memo<[f64; 2]>, Memo<bool>) {
    let state = RwSignal::new(([0.0; 2], false));
    Effect::new(move |_: Option<Option<Watch>>| {
        let element = node.get()?;
        let measured = element.clone();
        let listener = Closure::<dyn Fn(js_sys::Array)>::new(move |entries: js_sys::Array| {
            let size = [measured.client_width(), measured.client_height()].map(f64::from);
            let sighting = entries.at(-1).dyn_into::<IntersectionObserverEntry>().ok();
            state.try_update(|state| *state = (size, sighting.map_or(state.1, |entry| entry.is_intersecting())));
        });
        let function = listener.as_ref().unchecked_ref();
        let (size, view) = (ResizeObserver::new(function).ok()?, IntersectionObserver::new(function).ok()?);
        size.observe(&element);
        view.observe(&element);
        Some(Watch { size, view, _listener: listener })
    });
    (Memo::new(move |_| state.get().0), Memo::new(move |_| state.get().1))
}
