//! Deals with the places where the right side divides by zero: each is removable, or a singular end, or refused.

use pinnbound_enclose::{Fault, Interval};
use pinnbound_language::numbers::place;
use pinnbound_language::refusal::{Kind, Refusal};

use super::conditions::Compiled;
use super::removable::{has_pole_at, removed};
use super::scan::{self, Trouble};
use super::singular::{Irregular, SingularEnd};
use super::{Layout, Model, conditions};
use crate::tape::{Branches, Builder, Id};

const MOST_REMOVED: usize = 16;

/// The scan may stop this far from a zero, over the interval's length, where rounding hides it.
const BLUR: f64 = 1e-4;

impl Model {
    /// Sets the right side, the singular ends and the nonsmooth intervals.
    pub(super) fn settle_poles(
        &mut self,
        layout: &Layout,
        ends: [Interval; 2],
        graph: &mut Builder,
        mut rhs: Vec<Id>,
    ) -> Result<(), Refusal> {
        let mut poles: Vec<f64> = ends.into_iter().filter(|end| end.is_point()).map(|end| end.lo).collect();
        poles.retain(|&end| has_pole_at(graph, &rhs, end, Branches::Taken));
        if !poles.is_empty() {
            rhs = poles.iter().fold(rhs, |rhs, &end| removed(graph, &rhs, end, self.hull));
            poles.retain(|&end| has_pole_at(graph, &rhs, end, Branches::Taken));
            self.set_rhs(graph, &rhs)?;
        }
        let mut regular = self.hull;
        if !poles.is_empty() {
            let Compiled { map, linear, at_one_time } = conditions::compile(self, layout)?;
            for &time in &poles {
                if at_one_time && linear.is_some() && map.places.iter().any(|place| place.time.mid != time) {
                    return Err(self.irregular(time, Irregular::Pole));
                }
                let end =
                    SingularEnd::new(self, graph.clone(), &map, time).map_err(|cause| self.irregular(time, cause))?;
                let is_clear = |place: &super::Place| {
                    let range = Interval::from(place.time);
                    range == Interval::point(time) || range.hi < end.sliver.lo || end.sliver.hi < range.lo
                };
                if !map.places.iter().all(is_clear) {
                    let message = "A condition stands too close to the singular end to be told from it.";
                    return Err(Refusal::new(Kind::Singular, message).at(self.last_condition()));
                }
                rhs = end.cut_off(graph, &rhs, self.states);
                *(if time == self.start { &mut regular.lo } else { &mut regular.hi }) = end.inner(end.sliver);
                self.singular_ends.push(end);
            }
            self.set_rhs(graph, &rhs)?;
        }
        self.nonsmooth_intervals = self.scan(graph, rhs, regular)?;
        self.nonsmooth_intervals.extend(self.singular_ends.iter().map(|end| end.sliver));
        self.nonsmooth_intervals.sort_by(|a, b| a.lo.total_cmp(&b.lo));
        Ok(())
    }

    /// The nonsmooth intervals, once every removable singularity that the scan meets is gone.
    fn scan(&mut self, graph: &mut Builder, mut rhs: Vec<Id>, span: Interval) -> Result<Vec<Interval>, Refusal> {
        let mut tried = Vec::new();
        loop {
            let trouble = match scan::nonsmooth_intervals(&self.domain_check, span) {
                Ok(found) => return Ok(found),
                Err(trouble) => trouble,
            };
            let candidates = match trouble {
                // Where the leading coefficient vanishes, the equation as typed lets a solution break.
                Trouble::Undefined(undefined, _) if undefined.origin.leading => Vec::new(),
                Trouble::Undefined(undefined, t) if undefined.fault == Fault::Pole && tried.len() < MOST_REMOVED => {
                    vec![t, scan::simplest(Interval::new(t - BLUR * self.length(), t + BLUR * self.length()))]
                }
                _ => Vec::new(),
            };
            let is_new_pole =
                |&point: &f64| !tried.contains(&point) && has_pole_at(graph, &rhs, point, Branches::Nearby);
            let Some(point) = candidates.into_iter().find(is_new_pole) else {
                return Err(trouble.refusal(&self.problem.variable));
            };
            tried.push(point);
            rhs = removed(graph, &rhs, point, self.hull);
            self.set_rhs(graph, &rhs)?;
        }
    }

    fn irregular(&self, time: f64, cause: Irregular) -> Refusal {
        let (variable, at) = (&self.problem.variable, place(time));
        let name = &self.problem.unknowns[0].name;
        let inputs: Vec<Interval> = [time].into_iter().chain(vec![1.0; self.states]).map(Interval::point).collect();
        let mut refusal = match self.rhs.ranges(&inputs) {
            Err(undefined) => scan::singular(undefined, &format!(" at {variable} = {at}")),
            Ok(_) => Refusal::new(Kind::Singular, format!("The equation is singular at {variable} = {at}.")),
        };
        let example = if self.orders[0] == 2 { format!(", as `{name}'({at}) = 0` often does") } else { String::new() };
        refusal.message += &match cause {
            Irregular::Pole => format!(
                " A pole at an end is accepted only if the conditions there cancel it{example}, so that the solution \
                 stays regular. They must do so exactly in floats. These are not shown to. For a solution that starts like a higher power of \
                 the distance, write the unknown as that power times a new one."
            ),
            Irregular::Nonlinear => {
                " The conditions cancel the pole, but leave a nonlinear equation for the highest derivative there, which \
                 may have several roots."
                    .into()
            }
        };
        refusal
    }
}
