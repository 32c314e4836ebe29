//! Small controls that the views share. They take boxed closures, so that each is compiled into the page only once.

use leptos::prelude::*;

use crate::browser;

pub type Text = Box<dyn Fn() -> String + Send + Sync>;
pub type Flag = Box<dyn Fn() -> bool + Send + Sync>;

pub struct Button {
    name: Text,
    class: Text,
    enabled: Flag,
    pressed: Option<Flag>,
    action: Box<dyn FnMut()>,
}

/// With the class `icon`, the name is not shown but read out, and appears as a tooltip.
pub fn button(name: impl Into<String>, class: &'static str, action: impl FnMut() + 'static) -> Button {
    let name = name.into();
    let (name, class) = (Box::new(move || name.clone()), Box::new(move || class.to_owned()));
    Button { name, class, enabled: Box::new(|| true), pressed: None, action: Box::new(action) }
}

impl Button {
    pub fn changing(self, name: Text, class: Text) -> Self {
        Self { name, class, ..self }
    }

    pub fn enabled(self, enabled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { enabled: Box::new(enabled), ..self }
    }

    pub fn pressed(self, pressed: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { pressed: Some(Box::new(pressed)), ..self }
    }

    pub fn view(self) -> AnyView {
        let Self { name, class, enabled, pressed, mut action } = self;
        let is_icon = untrack(&class).starts_with("icon");
        let name = Signal::derive(name);
        view! {
            <button
                type="button"
                class=class
                title=move || is_icon.then(|| name.get())
                disabled=move || !enabled()
                aria-pressed=move || pressed.as_ref().map(|pressed| pressed().to_string())
                on:click=move |_| action()
            >
                <span class=if is_icon { "unseen" } else { "" }>{name}</span>
            </button>
        }
        .into_any()
    }
}

/// A labelled text field that reports each change.
pub fn field(label: &str, hint: &str, value: Text, invalid: Flag, mut change: Box<dyn FnMut(String)>) -> AnyView {
    view! {
        <label class="field">
            <span>{label.to_owned()}</span>
            <input
                type="text"
                spellcheck="false"
                autocapitalize="off"
                autocomplete="off"
                placeholder=hint.to_owned()
                prop:value=value
                aria-invalid=move || invalid().to_string()
                on:input=move |event| change(event_target_value(&event))
            />
        </label>
    }
    .into_any()
}

/// A labelled list of `options`, which `options` or `group` make.
pub fn choice(label: &str, options: AnyView, value: Text, mut change: Box<dyn FnMut(String)>) -> AnyView {
    view! {
        <label class="field">
            <span>{label.to_owned()}</span>
            <select aria-label=label.to_owned() prop:value=value on:change=move |event| change(event_target_value(&event))>
                {options}
            </select>
        </label>
    }
    .into_any()
}

/// Each pair is a value and its name.
pub fn options(pairs: Vec<(String, String)>) -> AnyView {
    pairs.into_iter().map(|(value, name)| view! { <option value=value>{name}</option> }).collect_view().into_any()
}

pub fn checkbox(label: &str, checked: Flag, mut change: Box<dyn FnMut(bool)>) -> AnyView {
    view! {
        <label class="check">
            <input type="checkbox" prop:checked=checked on:change=move |event| change(event_target_checked(&event)) />
            {label.to_owned()}
        </label>
    }
    .into_any()
}

pub struct Radio {
    pub name: &'static str,
    /// Shown under the name, and not read out.
    pub detail: &'static str,
}

/// Tiles, of which one at most is chosen. The stylesheet knows the group by its name, and each tile by its `--tile`.
pub fn radios(
    name: &'static str,
    gloss: &'static str,
    options: Vec<Radio>,
    current: Signal<Option<usize>>,
    enabled: Signal<bool>,
    pick: Callback<usize>,
) -> AnyView {
    let tile = |(index, option): (usize, Radio)| {
        view! {
            <label class="tile" style=format!("--tile:{index}")>
                <input
                    type="radio"
                    name=name
                    disabled=move || !enabled.get()
                    prop:checked=move || current.get() == Some(index)
                    on:change=move |_| pick.run(index)
                />
                <span>{option.name}</span>
                <small aria-hidden="true">{option.detail}</small>
            </label>
        }
    };
    view! {
        <div class="choice" role="radiogroup" aria-label=name>
            <p class="label" aria-hidden="true">{name}<small>{gloss}</small></p>
            <div class="tiles">{options.into_iter().enumerate().map(tile).collect_view()}</div>
        </div>
    }
    .into_any()
}

pub fn group(class: &'static str, children: Vec<AnyView>) -> AnyView {
    view! { <div class=class>{children}</div> }.into_any()
}

/// A part that is built again whenever what it reads changes.
pub fn live(build: impl Fn() -> Option<AnyView> + Send + 'static) -> AnyView {
    fn boxed(build: Box<dyn Fn() -> Option<AnyView> + Send>) -> AnyView {
        build.into_any()
    }
    boxed(Box::new(build))
}

/// Runs `action` now, and whenever what it reads changes. Boxed, so that the page holds one copy of the machinery.
pub fn effect(action: impl FnMut() + 'static) {
    Effect::new(Box::new(action) as Box<dyn FnMut()>);
}

/// A paragraph, which the stylesheet hides while it is empty.
pub fn line(class: &'static str, text: Text) -> AnyView {
    view! { <p class=class prop:textContent=move || quoted(&text())></p> }.into_any()
}

/// A message with quotation marks for its backticks, which suit only a terminal.
pub fn quoted(message: &str) -> String {
    let mut marks = ['“', '”'].into_iter().cycle();
    message.chars().map(|c| if c == '`' { marks.next().unwrap_or(c) } else { c }).collect()
}

pub fn note(text: impl Into<String>) -> AnyView {
    view! { <p class="quiet">{text.into()}</p> }.into_any()
}

/// A section that is folded away until it is wanted.
pub fn fold(id: &'static str, title: &'static str, children: Vec<AnyView>) -> AnyView {
    view! { <details id=id class="fold"><summary>{title}</summary><div>{children}</div></details> }.into_any()
}

/// A modal dialog, whose content exists only while it is open.
pub fn dialog(
    id: &'static str,
    title: &'static str,
    open: RwSignal<bool>,
    content: Box<dyn Fn() -> AnyView + Send>,
) -> AnyView {
    effect(move || match (open.get(), browser::element::<web_sys::HtmlDialogElement>(id)) {
        (true, Some(dialog)) => drop(dialog.show_modal()),
        (false, Some(dialog)) => dialog.close(),
        (_, None) => {}
    });
    view! {
        <dialog id=id aria-label=title closedby="any" on:close=move |_: web_sys::Event| open.set(false)>
            <div class="heading">
                <h2>{title}</h2>
                {button("Close", "icon close", move || open.set(false)).view()}
            </div>
            {live(move || open.get().then(|| untrack(&content)))}
        </dialog>
    }
    .into_any()
}
