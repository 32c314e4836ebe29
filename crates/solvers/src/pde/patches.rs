//! Fits [`Patches`] to the equation and its conditions by least squares, slab after slab.
//!
//! The classical solver lends its mesh, and nothing else.

use pinnbound_prover::number::{Derivatives, Number};
use pinnbound_prover::pde::guess::{self, Basis, Fit, SlabProblem};
use pinnbound_prover::pde::{Model, PatchSlab, Patches, SPACE, Slab, TIME};

/// Each round has a finer mesh than the one before.
pub const MOST_ROUNDS: u32 = 3;
const MOST_WEIGHTS: usize = 600_000;
/// faer's QR skips a column of which less is left than 16 roundings for each row.
const RIDGE: f64 = 1e-11;

/// Patches without slabs, which give the features.
#[derive(Clone)]
struct Sines(Patches);

/// One round of fitting.
pub struct PatchFitter {
    basis: Sines,
    mesh: Vec<Slab>,
    fits: Vec<Fit<Sines>>,
    tolerance: f64,
}

impl Basis for Sines {
    fn widths(&self) -> [usize; 2] {
        [self.0.count_features(SPACE), 0]
    }

    fn points(&self) -> [usize; 2] {
        [self.0.count_features(SPACE) * 4 / 3, self.0.count_features(TIME) * 4 / 3]
    }

    fn of_space(&self, nodes: &[f64], element: usize, x: f64) -> Vec<[f64; 3]> {
        let place = Derivatives::variable(0, x, 1.0);
        let shares = Patches::shares([nodes[element], nodes[element + 1]], &place);
        let of_node = |(node, share): (usize, Derivatives)| {
            let features = self.0.features(SPACE, Patches::support(nodes, node), &place);
            features.into_iter().map(move |feature| first_three(feature.times(&share)))
        };
        (element..).zip(shares).flat_map(of_node).collect()
    }

    fn of_time(&self, time: [f64; 2], t: f64) -> Vec<[f64; 3]> {
        self.0.features(TIME, time, &Derivatives::variable(0, t, 1.0)).into_iter().map(first_three).collect()
    }

    fn ridge(&self) -> f64 {
        RIDGE
    }
}

fn first_three(Derivatives([value, slope, curvature, ..]): Derivatives) -> [f64; 3] {
    [value, slope, curvature]
}

impl PatchFitter {
    /// Rounds count from 1. `None` if the mesh for so many digits is out of reach.
    pub fn new(model: &Model, digits: u32, round: u32) -> Option<Self> {
        let tolerance = guess::size(model) * 10_f64.powi(1 - digits as i32 - 2 * round as i32).clamp(1e-13, 1e-3);
        let (modes, angles, mesh) = if model.time_order() == 0 {
            let elements = 1_u32 << (round - 1);
            let nodes = (0..=elements).map(|k| f64::from(k) / f64::from(elements)).collect();
            ([9, 5 + 4 * round as usize], [0.8; 2], vec![Slab { time: [0.0, 1.0], nodes }])
        } else {
            ([9, 4], [0.8, 0.5], guess::mesh(model, tolerance)?)
        };
        let basis = Sines(Patches { modes, angles, slabs: Vec::new() });
        let weights = mesh.iter().map(|slab| slab.nodes.len()).sum::<usize>()
            * basis.0.count_features(SPACE)
            * basis.0.count_features(TIME);
        (weights <= MOST_WEIGHTS).then_some(Self { basis, mesh, fits: Vec::new(), tolerance })
    }

    /// The share of the slabs that are fitted.
    pub fn share(&self) -> f64 {
        self.fits.len() as f64 / self.mesh.len() as f64
    }

    /// Fits the next slab, and gives the patches after the last.
    pub fn step(&mut self, model: &Model) -> Option<Patches> {
        let slab = self.mesh.get(self.fits.len())?.clone();
        let fit = SlabProblem::new(model, self.fits.last()).fit(
            self.basis.clone(),
            slab,
            0.01 * self.tolerance,
            self.fits.last(),
        );
        self.fits.push(fit);
        let slabs = || self.fits.iter().map(|fit| self.patch_slab(fit)).collect();
        (self.fits.len() == self.mesh.len()).then(|| Patches { slabs: slabs(), ..self.basis.0.clone() })
    }

    fn patch_slab(&self, fit: &Fit<Sines>) -> PatchSlab {
        let transposed =
            |rows: &[Vec<f64>]| (0..rows[0].len()).flat_map(|j| rows.iter().map(move |row| row[j])).collect();
        let weights = fit.coefficients.chunks(self.basis.0.count_features(SPACE)).map(transposed).collect();
        PatchSlab { time: fit.slab.time, nodes: fit.slab.nodes.clone(), weights }
    }
}
