//! Sharing: the link, a QR code to project and an iframe to paste, with chosen controls hidden.

use std::fmt::Write;

use leptos::prelude::*;
use pinnbound_shared::link::{Control, Target};
use qrcodegen::{QrCode, QrCodeEcc};

use super::address;
use super::bench::Bench;
use super::goal::Moment;
use crate::browser;
use crate::transport;
use crate::widgets::{self, button, checkbox, group, line, live, note};

/// The blank border that a scanner needs, in modules.
const QUIET_ZONE: i32 = 4;

pub fn dialog(bench: Bench, open: RwSignal<bool>) -> AnyView {
    let has_link = Memo::new(move |_| address::link(bench).is_some_and(|link| link.target != Target::None));
    let content = move || {
        live(move || {
            let save = button("Save it now", "primary", move || bench.save(|| ())).view();
            let words = by_site(
                "A dropped file gets its link by being saved.",
                "A dropped file has no link, as this site has no server to keep it. Save the run file, and send that.",
            );
            let unsaved = || group("stack", vec![note(words), save]);
            Some(if has_link.get() { untrack(|| content(bench)) } else { unsaved() })
        })
    };
    widgets::dialog("share", "Share", open, Box::new(content))
}

fn content(bench: Bench) -> AnyView {
    let Some(link) = address::link(bench) else { return ().into_any() };
    let is_saved = matches!(link.target, Target::Saved(_));
    let moment = bench.with_frame(|frame| (Moment::of(frame), bench.moment())).filter(|_| !is_saved);
    let hidden = RwSignal::new(link.view.hide.clone());
    let paused = RwSignal::new(link.view.epoch.is_some() || link.view.round.is_some());
    let at = moment.as_ref().map(|moment| moment.0);
    let link = StoredValue::new(link);
    let url = move |embed: bool| {
        let mut link = link.get_value();
        link.view.hide = Control::ALL.iter().copied().filter(|control| hidden.read().contains(control)).collect();
        (link.view.embed, link.view.epoch, link.view.round) = (embed, None, None);
        if let Some(moment) = at.filter(|_| paused.get()) {
            address::point_at(&mut link.view, moment);
        }
        browser::absolute(&address::relative(bench, &link))
    };
    let snippet = move || {
        let source = url(true).replace('&', "&amp;").replace('"', "&quot;");
        format!(r#"<iframe src="{source}" title="pinnbound" width="100%" height="680" style="border:0"></iframe>"#)
    };
    let hide = |control: Control| {
        let change =
            move |on| hidden.update(|hidden| if on { hidden.push(control) } else { hidden.retain(|c| *c != control) });
        checkbox(name(control), Box::new(move || hidden.read().contains(&control)), Box::new(change))
    };
    let copied = RwSignal::new(String::new());
    let mut parts = vec![
        copyable("share-link", "Link", "Copy the link", Box::new(move || url(false)), copied),
        copyable("share-frame", "Frame for your own page", "Copy the frame", Box::new(snippet), copied),
        view! { <div aria-live="polite">{line("quiet", Box::new(move || copied.get()))}</div> }.into_any(),
    ];
    parts.push(match moment {
        Some((_, name)) => checkbox(
            &format!("Open paused at {name}"),
            Box::new(move || paused.get()),
            Box::new(move |on| paused.set(on)),
        ),
        None => note("This link is permanent, and opens exactly this network."),
    });
    parts.push(view! { <h3>"Hide from the reader"</h3> }.into_any());
    parts.push(group("checks", Control::ALL.iter().copied().map(hide).collect()));
    if matches!(window().location().hostname().as_deref(), Ok("localhost" | "127.0.0.1" | "[::1]")) {
        parts.push(note(by_site(
            "This address works only on this computer. For a class, start pinnbound with --host 0.0.0.0, \
             and open the address that it prints. Or publish the page with pinnbound site.",
            "This address works only on this computer. For a class, put the site’s folder on a web host.",
        )));
    }
    let code = live(move || {
        Some(match qr_code(&url(false)) {
            Some(svg) => {
                view! { <div class="qr" role="img" aria-label="QR code of the link" inner_html=svg></div> }.into_any()
            }
            None => note(by_site(
                "This link is too long for a QR code. Save the run to get a short one.",
                "This link is too long for a QR code.",
            )),
        })
    });
    group("sharing", vec![group("stack", parts), code])
}

fn by_site(with_server: &'static str, without: &'static str) -> &'static str {
    if transport::has_server() { with_server } else { without }
}

fn name(control: Control) -> &'static str {
    match control {
        Control::Examples => "Examples",
        Control::Problem => "Problem",
        Control::Family => "Family and forcing",
        Control::Settings => "Settings",
        Control::Files => "Files",
        Control::Parameters => "Parameters",
        Control::Train => "Run buttons",
        Control::Playback => "Playback",
        Control::Subintervals => "Subintervals",
        Control::Tools => "Tools",
        Control::Why => "Why this bound",
        _ => "Other",
    }
}

fn copyable(
    id: &'static str,
    label: &'static str,
    action: &str,
    text: widgets::Text,
    said: RwSignal<String>,
) -> AnyView {
    let copy = move || {
        said.set(if browser::copy_field(id) { "Copied." } else { "It is selected: copy it with the keyboard." }.into());
    };
    view! {
        <div class="copyable">
            <label class="field"><span>{label}</span><input id=id type="text" readonly prop:value=text /></label>
            {button(action, "", copy).view()}
        </div>
    }
    .into_any()
}

/// Black on white in either theme, as scanners expect.
fn qr_code(text: &str) -> Option<String> {
    let code = QrCode::encode_binary(text.as_bytes(), QrCodeEcc::Low).ok()?;
    let mut path = String::new();
    for (x, y) in (0..code.size()).flat_map(|y| (0..code.size()).map(move |x| (x, y))) {
        if code.get_module(x, y) {
            let _ = write!(path, "M{} {}h1v1h-1z", x + QUIET_ZONE, y + QUIET_ZONE);
        }
    }
    let side = code.size() + 2 * QUIET_ZONE;
    Some(format!(
        r##"<svg viewBox="0 0 {side} {side}" shape-rendering="crispEdges"><rect width="{side}" height="{side}" fill="#fff"/><path d="{path}"/></svg>"##
    ))
}
