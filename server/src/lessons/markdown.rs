//! Turns one lesson's Markdown into HTML. docs/lessons.md describes the format.

use math_core::{LatexToMathML, MathDisplay};
use pinnbound_shared::chart::Kind;
use pinnbound_shared::link::{Control, Link, Quantity, Target, View};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd, html};

const PIN: &str = "#pin?";

/// The text, title and summary are HTML.
pub(super) struct Lesson {
    /// The file's name without its leading number.
    pub name: &'static str,
    pub title: String,
    pub summary: String,
    pub body: String,
    /// At least one; the lesson opens with the first.
    pub experiments: Vec<Trial>,
}

/// Something to try.
pub(super) struct Trial {
    pub link: Link,
    /// A second run, drawn in grey beside it.
    pub pinned: Option<Link>,
    /// The comments that follow it, in which the text's claims are restated for the tests.
    pub claims: String,
}

impl Trial {
    /// The embedded workbench's address, for an attribute. A query holds no other character that HTML treats specially.
    pub fn address(&self) -> String {
        let pinned = self.pinned.as_ref().map(|pinned| format!("{PIN}{}", pinned.query())).unwrap_or_default();
        format!("../?{}{pinned}", self.link.query()).replace('&', "&amp;")
    }

    /// The same problem before any training and with no bound, which gives no answer away.
    pub fn address_of_start(&self) -> String {
        let mut link = self.link.clone();
        (link.view.epoch, link.view.charts, link.view.show) = (Some(0), vec![Kind::Solution], vec![Quantity::Error]);
        link.view.hide.extend([Control::Subintervals, Control::Why]);
        Self { link, pinned: None, claims: String::new() }.address()
    }

    /// `view` holds the lesson's fields, for those that the query leaves out.
    fn read(query: &str, view: &View) -> Result<Self, String> {
        let parse = |query: &str| Link::parse(query).map_err(|refusal| format!("{query}: {refusal}"));
        let mut link = parse(query)?;
        if !matches!(link.target, Target::Experiment(_)) {
            return Err(format!("{query} names no experiment"));
        }
        let own = &mut link.view;
        own.embed = true;
        own.count = own.count.or(view.count);
        if own.charts.is_empty() {
            own.charts.clone_from(&view.charts);
        }
        if own.show.is_empty() {
            own.show.clone_from(&view.show);
        }
        if own.hide.is_empty() {
            own.hide = vec![Control::Examples, Control::Family, Control::Files, Control::Train, Control::Tools];
            if !own.show.is_empty() && !own.show.contains(&Quantity::Bound) {
                own.hide.extend([Control::Subintervals, Control::Why]);
            }
        }
        let pinned = query.split_once(PIN).map(|(_, pinned)| parse(pinned)).transpose()?;
        Ok(Self { link, pinned, claims: String::new() })
    }
}

impl Lesson {
    pub fn read(file: &'static str, text: &str) -> Result<Self, String> {
        let name = file.trim_start_matches(|c: char| c.is_ascii_digit()).trim_start_matches('-');
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
            return Err("its name can hold only letters, digits and hyphens".into());
        }
        let converter = LatexToMathML::default();
        let typeset = |latex: &str, display| match converter.convert_with_local_state(latex, display) {
            Ok(converted) => Ok(Event::InlineHtml(converted.mathml.into())),
            Err(error) => Err(format!("${latex}$: {error}")),
        };
        let (mut events, mut experiments) = (Vec::new(), Vec::<Trial>::new());
        let (mut view, mut is_in_choice) = (View::default(), false);
        let options = Options::ENABLE_MATH | Options::ENABLE_TABLES | Options::ENABLE_TASKLISTS;
        for event in Parser::new_ext(text.trim_start_matches('\u{feff}'), options) {
            events.push(match event {
                Event::InlineMath(latex) => typeset(&latex, MathDisplay::Inline)?,
                Event::DisplayMath(latex) => typeset(&latex, MathDisplay::Block)?,
                Event::Start(Tag::Link { dest_url, .. }) if dest_url.starts_with('?') => {
                    let trial = Trial::read(&dest_url, &view)?;
                    let tag = format!("<a href=\"{}\" target=\"live\">", trial.address());
                    experiments.push(trial);
                    Event::InlineHtml(tag.into())
                }
                Event::TaskListMarker(is_right) => {
                    is_in_choice = true;
                    Event::InlineHtml(
                        format!("<button type=\"button\" class=\"guess\" data-right=\"{is_right}\">").into(),
                    )
                }
                Event::End(TagEnd::Item) if std::mem::take(&mut is_in_choice) => {
                    Event::InlineHtml("</button></li>".into())
                }
                Event::Html(markup) if markup.starts_with("<!-- ?") => {
                    let query = markup.trim().trim_start_matches("<!--").trim_end_matches("-->");
                    view = Link::parse(query).map_err(|refusal| format!("{query}: {refusal}"))?.view;
                    continue;
                }
                Event::Html(markup) | Event::InlineHtml(markup) if markup.trim().starts_with("<!--") => {
                    let claims = markup.trim().trim_start_matches("<!--").strip_suffix("-->");
                    let (trial, claims) =
                        experiments.last_mut().zip(claims).ok_or("a comment must be one line, after an experiment")?;
                    trial.claims.extend([claims, ";"]);
                    continue;
                }
                other => other,
            });
        }
        if experiments.is_empty() {
            return Err("it has no experiment".into());
        }
        let title = first(&events, |end| matches!(end, TagEnd::Heading(_))).ok_or("it has no heading")?;
        let summary = first(&events, |end| end == TagEnd::Paragraph).ok_or("it has no paragraph")?;
        Ok(Self { name, title, summary, body: rendered(&events), experiments })
    }
}

/// What the first block of some kind holds, without its links.
fn first(events: &[Event], wanted: fn(TagEnd) -> bool) -> Option<String> {
    let start = events.iter().position(|event| matches!(event, Event::Start(tag) if wanted(tag.to_end())))?;
    let inside = events[start + 1..].iter().take_while(|event| !matches!(event, Event::End(end) if wanted(*end)));
    let is_link = |event: &Event| match event {
        Event::InlineHtml(markup) => markup.starts_with("<a "),
        _ => matches!(event, Event::Start(Tag::Link { .. }) | Event::End(TagEnd::Link)),
    };
    Some(rendered(&inside.filter(|event| !is_link(event)).cloned().collect::<Vec<_>>()))
}

fn rendered(events: &[Event]) -> String {
    let mut text = String::new();
    html::push_html(&mut text, events.iter().cloned());
    text
}
