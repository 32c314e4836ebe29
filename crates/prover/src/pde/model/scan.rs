//! Shows that something holds on all of a rectangle, by halving it until the enclosures do.

use pinnbound_enclose::Bivariate;
use pinnbound_language::numbers::rounded;

use super::Model;
use crate::pde::rectangle::Rectangle;
use crate::tape::Tape;

const MOST_CELLS: usize = 20_000;
const NARROWEST: f64 = 1.0 / (1 << 24) as f64;

impl Model {
    /// The error says in words where `holds` could not be shown of a tape of the variables.
    pub(super) fn scan(&self, tape: &Tape, area: Rectangle, holds: impl Fn(&Bivariate) -> bool) -> Result<(), String> {
        let is_read = |axis: usize| tape.inputs().any(|input| input == self.typed[axis]);
        let mut waiting = vec![area];
        let mut cells = MOST_CELLS.min(50 * MOST_CELLS / tape.cost().max(1));
        while let Some(area) = waiting.pop() {
            if self.on(tape, area, &[]).iter().all(&holds) {
                continue;
            }
            let longer = (0..2).filter(|&axis| is_read(axis)).max_by(|&a, &b| area.width(a).total_cmp(&area.width(b)));
            match longer.filter(|&axis| area.width(axis) > NARROWEST && cells > 0).and_then(|axis| area.halves(axis)) {
                Some([first, second]) => waiting.extend([second, first]),
                None => {
                    let place =
                        |axis: usize| format!("{} = {}", self.name(axis), self.rough_place(axis, area.centre(axis)));
                    let places: Vec<String> = (0..2).filter(|&axis| is_read(axis)).map(place).collect();
                    return Err(if places.is_empty() { String::new() } else { format!(" near {}", places.join(", ")) });
                }
            }
            cells -= 1;
        }
        Ok(())
    }

    /// A place in the unit interval as the variable's value, for a message.
    pub fn rough_place(&self, axis: usize, unit: f64) -> String {
        let step = 10_f64.powf(self.lengths[axis].mid().log10().floor() - 3.0);
        rounded((self.float(axis, unit) / step).round() * step + 0.0, 12)
    }
}
