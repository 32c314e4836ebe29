//! Finds the slips in a lesson that Markdown would let pass, and that would garble it or give an answer away.

use pulldown_cmark::{Event, Tag, TagEnd};

use super::trial::query_of;

const SHAPE: &str = "a prediction is a numbered question with its boxes indented under it, and then its experiment";

#[derive(Default)]
pub(super) struct Slips {
    /// The list items that are open, the innermost last.
    items: Vec<Item>,
    is_in_code: bool,
    is_in_link: bool,
    is_in_cell: bool,
}

#[derive(Default)]
struct Item {
    has_choices: bool,
    has_right_choice: bool,
    has_experiment: bool,
}

impl Slips {
    /// `source` is the event as it was typed, with the character before it.
    pub fn check(&mut self, event: &Event, source: &str) -> Result<(), String> {
        match event {
            Event::Start(Tag::Item) => self.items.push(Item::default()),
            Event::End(TagEnd::Item) => return self.items.pop().unwrap_or_default().check(),
            Event::TaskListMarker(is_right) => {
                let question = self.items.iter_mut().nth_back(1).ok_or(SHAPE)?;
                question.has_choices = true;
                question.has_right_choice |= is_right;
            }
            Event::Start(Tag::Link { dest_url, .. }) => {
                self.is_in_link = true;
                if let Some(item) = self.items.last_mut() {
                    item.has_experiment |= query_of(dest_url).is_some();
                }
            }
            Event::End(TagEnd::Link) => self.is_in_link = false,
            Event::Start(Tag::CodeBlock(_) | Tag::MetadataBlock(_)) => self.is_in_code = true,
            Event::End(TagEnd::CodeBlock | TagEnd::MetadataBlock(_)) => self.is_in_code = false,
            Event::Start(Tag::TableCell) | Event::End(TagEnd::TableCell) => self.is_in_cell = !self.is_in_cell,
            Event::Text(text) if !self.is_in_code => return self.check_text(text, source).map_err(String::from),
            _ => {}
        }
        Ok(())
    }

    fn check_text(&self, text: &str, source: &str) -> Result<(), &'static str> {
        let is_experiment = |word: &str| word.contains("://") && query_of(word).is_some();
        if text.contains("](?") {
            Err("a link has a space or a stray bracket in its address; put the address between < and >")
        } else if !self.is_in_link && text.split_whitespace().any(is_experiment) {
            Err("a link needs words to click on; write it as [Try it](ADDRESS)")
        } else if source.contains("\\(") || source.trim_start().starts_with("\\[") {
            Err("mathematics goes between $ and $, or between $$ and $$")
        } else if self.is_in_cell && text.trim_end().ends_with('$') && !source.contains("\\$") {
            Err("a bar in a formula ends the table's cell; write it as \\vert")
        } else {
            Ok(())
        }
    }
}

impl Item {
    fn check(&self) -> Result<(), String> {
        if self.has_choices && !self.has_right_choice {
            return Err("a prediction has no right choice; mark one with [x]".into());
        } else if self.has_choices && !self.has_experiment {
            return Err(format!("{SHAPE}, indented too"));
        }
        Ok(())
    }
}
