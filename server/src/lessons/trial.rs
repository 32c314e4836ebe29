//! One experiment of a lesson, and its address in the frame beside the text.

use pinnbound_shared::chart::Kind;
use pinnbound_shared::link::{Control, Link, Quantity, Target, View};

const PIN: &str = "#pin?";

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
        let is_partial =
            matches!(&link.target, Target::Experiment(own) if pinnbound_language::is_partial(&own.problem));
        let charts = if is_partial { vec![Kind::SolutionMap, Kind::Slice] } else { vec![Kind::Solution] };
        (link.view.epoch, link.view.charts, link.view.show) = (Some(0), charts, vec![Quantity::Error]);
        link.view.hide.extend([Control::Subintervals, Control::Why]);
        Self { link, pinned: None, claims: String::new() }.address()
    }

    /// `view` holds the lesson's fields, for those that the query leaves out.
    pub fn read(query: &str, view: &View) -> Result<Self, String> {
        query.split(PIN).try_for_each(check_plus)?;
        let parse = |query: &str| Link::parse(query).map_err(|refusal| format!("{query}: {refusal}"));
        let mut link = parse(query)?;
        let Target::Experiment(experiment) = &link.target else { return Err(format!("{query} names no experiment")) };
        pinnbound_language::parse_any(&experiment.problem).map_err(|refusal| format!("{query}: {refusal}"))?;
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

/// In an address, a plus stands for a space. Share knows that, and its links have a version. One who types may not.
fn check_plus(query: &str) -> Result<(), String> {
    let field = |key: &str| query.split(['?', '&']).find(|field| field.starts_with(key));
    if field("v=").is_none() && field("problem=").is_some_and(|problem| problem.contains('+')) {
        return Err("a + in a link would be read as a space; write a plus as %2B, or paste the link from Share".into());
    }
    Ok(())
}

/// The query of a link's address, if that is an experiment: a query alone, or a whole address as Share gives it.
pub(super) fn query_of(address: &str) -> Option<&str> {
    let (page, query) = address.split_at(address.find('?')?);
    let names_experiment = |field: &str| ["preset=", "problem="].iter().any(|key| field.starts_with(key));
    let is_workbench = page.ends_with('/') || page.ends_with("index.html");
    (page.is_empty() || is_workbench && query.split(['?', '&']).any(names_experiment)).then_some(query)
}
