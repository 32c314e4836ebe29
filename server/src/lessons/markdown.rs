//! Turns one lesson's Markdown into HTML. docs/lessons.md describes the format.

use math_core::{LatexToMathML, MathDisplay};
use pinnbound_shared::link::{Link, View};
use pulldown_cmark::{CowStr, Event, Options, Parser, Tag, TagEnd, TextMergeWithOffset, html};

use super::slips::Slips;
use super::trial::{Trial, query_of};

const OPTIONS: Options = Options::ENABLE_MATH
    .union(Options::ENABLE_TABLES)
    .union(Options::ENABLE_TASKLISTS)
    .union(Options::ENABLE_YAML_STYLE_METADATA_BLOCKS);

/// The text, title and summary are HTML.
pub(super) struct Lesson {
    /// The last part of its address.
    pub name: String,
    pub title: String,
    pub summary: String,
    pub body: String,
    /// The address of what is shown before any click.
    pub opening: String,
    /// At least one.
    pub experiments: Vec<Trial>,
}

/// What a lesson refers to, apart from its experiments.
#[derive(Clone, Copy)]
pub(super) enum Reference<'a> {
    Link(&'a str),
    Image(&'a str),
}

/// Gives the address for the page, or says what is wrong with the reference.
pub(super) type Resolve<'a> = &'a mut dyn FnMut(Reference) -> Result<String, String>;

struct Reader<'a> {
    resolve: Resolve<'a>,
    converter: LatexToMathML,
    experiments: Vec<Trial>,
    /// For the experiments that follow.
    view: View,
    is_in_choice: bool,
    /// A comment of several lines comes a line at a time.
    comment: Option<String>,
}

impl Lesson {
    pub fn read(name: &str, text: &str, resolve: Resolve) -> Result<Self, String> {
        let mut reader = Reader {
            resolve,
            converter: LatexToMathML::default(),
            experiments: Vec::new(),
            view: View::default(),
            is_in_choice: false,
            comment: None,
        };
        let (mut events, mut slips) = (Vec::new(), Slips::default());
        for (event, place) in TextMergeWithOffset::new(Parser::new_ext(text, OPTIONS).into_offset_iter()) {
            let on_line = |fault: String| format!("on line {}, {fault}", text[..place.start].matches('\n').count() + 1);
            let source = &text[text.floor_char_boundary(place.start.saturating_sub(1))..place.end];
            slips.check(&event, source).map_err(on_line)?;
            events.extend(reader.convert(event).map_err(on_line)?);
        }
        if reader.comment.is_some() {
            return Err("a comment is not closed with -->".into());
        }
        if reader.experiments.is_empty() {
            return Err("it has no experiment; add a link such as [Try it](?preset=spring)".into());
        }
        let heading = first(&events, |end| matches!(end, TagEnd::Heading(_)));
        let title = heading.ok_or("it has no heading; begin it with a line such as “# Damping”")?;
        let summary = first(&events, |end| end == TagEnd::Paragraph).unwrap_or_default();
        let has_prediction = Parser::new_ext(text, OPTIONS).any(|event| matches!(event, Event::TaskListMarker(_)));
        let first = &reader.experiments[0];
        let opening = if has_prediction { first.address_of_start() } else { first.address() };
        Ok(Self {
            name: name.into(),
            title,
            summary,
            body: rendered(&events),
            opening,
            experiments: reader.experiments,
        })
    }
}

impl Reader<'_> {
    fn convert<'a>(&mut self, mut event: Event<'a>) -> Result<Option<Event<'a>>, String> {
        let markup = |text: String| Ok(Some(Event::InlineHtml(text.into())));
        match &mut event {
            Event::InlineMath(latex) => return markup(self.typeset(latex, MathDisplay::Inline)?),
            Event::DisplayMath(latex) => return markup(self.typeset(latex, MathDisplay::Block)?),
            Event::Start(Tag::Link { dest_url, link_type, .. }) => match query_of(dest_url) {
                Some(query) => {
                    let trial = Trial::read(query, &self.view)?;
                    let tag = format!("<a href=\"{}\" target=\"live\">", trial.address());
                    self.experiments.push(trial);
                    return markup(tag);
                }
                None if *link_type == pulldown_cmark::LinkType::Email => {}
                None => *dest_url = (self.resolve)(Reference::Link(dest_url))?.into(),
            },
            Event::Start(Tag::Image { dest_url, .. }) => *dest_url = (self.resolve)(Reference::Image(dest_url))?.into(),
            Event::TaskListMarker(is_right) => {
                self.is_in_choice = true;
                return markup(format!("<button type=\"button\" class=\"guess\" data-right=\"{is_right}\">"));
            }
            Event::End(end @ (TagEnd::Item | TagEnd::Paragraph)) if std::mem::take(&mut self.is_in_choice) => {
                return markup(format!("</button></{}>", if *end == TagEnd::Item { "li" } else { "p" }));
            }
            Event::Html(text) | Event::InlineHtml(text) => return self.html(text.clone()),
            _ => {}
        }
        Ok(Some(event))
    }

    fn typeset(&self, latex: &str, display: MathDisplay) -> Result<String, String> {
        let converted = self.converter.convert_with_local_state(latex, display);
        converted.map(|converted| converted.mathml).map_err(|error| format!("${latex}$: {error}"))
    }

    /// Comments are read, and any other HTML stays text.
    fn html<'a>(&mut self, text: CowStr<'a>) -> Result<Option<Event<'a>>, String> {
        let begun = self.comment.take().map(|begun| begun + &text);
        let Some(comment) = begun.or_else(|| text.trim_start().strip_prefix("<!--").map(String::from)) else {
            return Ok(Some(Event::Text(text)));
        };
        let Some((inside, rest)) = comment.split_once("-->") else {
            self.comment = Some(comment);
            return Ok(None);
        };
        let inside = inside.trim();
        if inside.starts_with('?') && inside.contains('=') {
            self.view = Link::parse(inside).map_err(|refusal| format!("{inside}: {refusal}"))?.view;
        } else if let Some(trial) = self.experiments.last_mut() {
            trial.claims.extend([inside, ";"]);
        }
        Ok(Some(rest).filter(|rest| !rest.trim().is_empty()).map(|rest| Event::Text(rest.to_owned().into())))
    }
}

/// What the first block of some kind holds, without its links and pictures.
fn first(events: &[Event], wanted: fn(TagEnd) -> bool) -> Option<String> {
    let start = events.iter().position(|event| matches!(event, Event::Start(tag) if wanted(tag.to_end())))?;
    let inside = events[start + 1..].iter().take_while(|event| !matches!(event, Event::End(end) if wanted(*end)));
    let is_link = |event: &Event| match event {
        Event::InlineHtml(markup) => markup.starts_with("<a "),
        Event::Start(tag) => matches!(tag, Tag::Link { .. } | Tag::Image { .. }),
        _ => matches!(event, Event::End(TagEnd::Link | TagEnd::Image)),
    };
    Some(rendered(&inside.filter(|event| !is_link(event)).cloned().collect::<Vec<_>>()))
}

fn rendered(events: &[Event]) -> String {
    let mut text = String::new();
    html::push_html(&mut text, events.iter().cloned());
    text
}
