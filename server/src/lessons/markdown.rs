//! Turns one lesson's Markdown into HTML. docs/lessons.md describes the format.

use math_core::{LatexToMathML, MathDisplay};
use pinnbound_shared::link::{Control, Link, Target};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd, html};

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
    /// The comments that follow it, in which the text's claims are restated for the tests.
    pub claims: String,
}

impl Trial {
    /// The embedded workbench's address, for an attribute. A query holds no other character that HTML treats specially.
    pub fn address(&self) -> String {
        format!("../?{}", self.link.query().replace('&', "&amp;"))
    }

    fn read(query: &str) -> Result<Self, String> {
        let mut link = Link::parse(query).map_err(|refusal| format!("{query}: {refusal}"))?;
        if !matches!(link.target, Target::Experiment(_)) {
            return Err(format!("{query} names no experiment"));
        }
        link.view.embed = true;
        if link.view.hide.is_empty() {
            link.view.hide = vec![Control::Examples, Control::Family, Control::Files];
        }
        Ok(Self { link, claims: String::new() })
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
        for event in Parser::new_ext(text.trim_start_matches('\u{feff}'), Options::ENABLE_MATH | Options::ENABLE_TABLES)
        {
            events.push(match event {
                Event::InlineMath(latex) => typeset(&latex, MathDisplay::Inline)?,
                Event::DisplayMath(latex) => typeset(&latex, MathDisplay::Block)?,
                Event::Start(Tag::Link { dest_url, .. }) if dest_url.starts_with('?') => {
                    let trial = Trial::read(&dest_url)?;
                    let tag = format!("<a href=\"{}\" target=\"live\">", trial.address());
                    experiments.push(trial);
                    Event::InlineHtml(tag.into())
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
