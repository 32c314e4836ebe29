//! A classical solution, slab after slab, on meshes that follow it.
//!
//! What least squares leaves over lies in the modes that the polynomials lack. So the misfit's high modes along each axis
//! show whether the slab is too long, or an element too wide.

use super::fit::{Basis, Fit, Misfit};
use super::hermite::{Hermite, TIME_TERMS};
use super::layers::Layers;
use super::slab_fit::SlabProblem;
use super::{halved, high_modes};
use crate::pde::model::{Kind, Model};
use crate::pde::spline::{SHAPES, Spline};
use crate::pde::surface::Slab;
use crate::pde::{SPACE, TIME};

/// The factorisations that one solution may take, and the tiles that it may have.
const MOST_WORK: usize = 12_000;
const MOST_TILES: usize = 3000;
const MOST_ELEMENTS: usize = 120;
const SHORTEST: f64 = 1.0 / (1_u64 << 44) as f64;
const NARROWEST: f64 = 1.0 / (1_u64 << 30) as f64;
/// Below this share of the solution's size, a misfit that refining does not lower is rounding.
const ROUNDING: f64 = 1e-10;

pub(in crate::pde) struct March(pub Vec<Fit<Hermite>>);

impl March {
    pub fn slabs(&self) -> Vec<Slab> {
        self.0.iter().map(|fit| fit.slab.clone()).collect()
    }

    pub fn spline(&self, model: &Model) -> Option<Spline> {
        Spline::by_slabs(model, self.slabs(), &self.0.iter().map(|fit| fit.coefficients.clone()).collect::<Vec<_>>())
    }
}

/// Each slab adds about `tolerance` to the error. `None` if that takes too much work.
pub(in crate::pde) fn march(model: &Model, layers: &Layers, tolerance: f64) -> Option<March> {
    let mut fits: Vec<Fit<Hermite>> = Vec::new();
    let mut size = super::size(model);
    let relative = tolerance / size;
    let (mut work, mut tiles) = (0, 0);
    let mut slab = Slab { time: [0.0, first_duration(model, layers)], nodes: layers.nodes() };
    while slab.time[0] < 1.0 {
        let mut problem = SlabProblem::new(model, fits.last());
        if fits.is_empty() {
            smooth_initial_values(&mut problem, layers);
            slab.nodes = resolving(&problem, slab.nodes, relative * size);
        }
        let fit = fit_adaptively(&problem, slab, fits.last(), [relative * size, size], &mut work)?;
        drop(problem);
        slab = next_slab(&fit, relative * size);
        size = fit.coefficients.iter().step_by(SHAPES - 2).map(|row| row[0].abs()).fold(size, f64::max);
        tiles += fit.misfits.len();
        // Without diffusion a solution never gets smoother, so the work so far shows what is to come.
        let share = if model.kind == Kind::Parabolic { 1.0 } else { slab.time[0].max(0.1) };
        fits.push(Some(fit).filter(|_| tiles as f64 <= share * MOST_TILES as f64)?);
    }
    Some(March(fits))
}

/// The time in which diffusion crosses a layer.
fn first_duration(model: &Model, layers: &Layers) -> f64 {
    let diffusion = model.sample(&model.linearised, &[[0.5, 0.0]], &[]).output(3)[0].abs();
    let crossing = (layers.width * model.lengths[SPACE].mid()).powi(2) / (8.0 * diffusion * model.lengths[TIME].mid());
    if layers.is_empty() || !crossing.is_normal() {
        1.0
    } else {
        2_f64.powf(crossing.log2().floor()).clamp(SHORTEST, 1.0)
    }
}

fn smooth_initial_values<'a>(problem: &mut SlabProblem<'a>, layers: &'a Layers) {
    for edge in problem.edges.iter_mut().filter(|edge| edge.axis == TIME && !layers.is_empty()) {
        let given = std::mem::replace(&mut edge.data, Box::new(|_| Vec::new()));
        edge.data = Box::new(move |places| {
            given(places).iter().zip(places).map(|(value, &x)| value + layers.correction(x)).collect()
        });
    }
}

/// A finer mesh, on which polynomials follow the initial values. It is judged at many points, as a narrow peak could hide.
fn resolving(problem: &SlabProblem, mut nodes: Vec<f64>, tolerance: f64) -> Vec<f64> {
    let Some(initial) = problem.edges.iter().find(|edge| edge.axis == TIME) else { return nodes };
    loop {
        let is_unresolved = |element: usize| {
            let ends = [nodes[element], nodes[element + 1]];
            let count = ((400.0 * (ends[1] - ends[0])) as usize).max(2 * SHAPES);
            ends[1] - ends[0] > NARROWEST
                && high_modes(&(initial.data)(&super::chebyshev(count, ends)), SHAPES) > 10.0 * tolerance
        };
        let finer = halved(&nodes, is_unresolved);
        if finer.len() == nodes.len() || finer.len() > MOST_ELEMENTS {
            return nodes;
        }
        nodes = finer;
    }
}

fn fit_adaptively(
    problem: &SlabProblem,
    mut slab: Slab,
    before: Option<&Fit<Hermite>>,
    [tolerance, size]: [f64; 2],
    work: &mut usize,
) -> Option<Fit<Hermite>> {
    let mut best: Option<Fit<Hermite>> = None;
    let mut stalls = 0;
    loop {
        let near = best.as_ref().filter(|best| best.has_converged && best.largest_misfit() < 0.01 * size).or(before);
        let fit = problem.fit(Hermite, slab.clone(), tolerance, near);
        *work += fit.work;
        let misfit = fit.largest_misfit();
        if misfit <= tolerance {
            return Some(fit);
        } else if *work > MOST_WORK || slab.nodes.len() > MOST_ELEMENTS {
            return None;
        }
        let finer = refined(&fit, tolerance);
        if best.as_ref().is_none_or(|best| misfit < 0.5 * best.largest_misfit()) {
            (best, stalls) = (Some(fit), 0);
        } else {
            stalls += 1;
        }
        let is_rounding = stalls >= 2 && best.as_ref().is_some_and(|best| best.largest_misfit() < ROUNDING * size);
        if is_rounding || finer == slab {
            return best.filter(|best| best.largest_misfit() < size);
        }
        slab = finer;
    }
}

/// The size of an element's misfit in the modes that its polynomials lack, along each axis.
fn tails(misfit: &Misfit) -> [f64; 2] {
    const FIRST_MODES: [usize; 2] = [SHAPES - 3, TIME_TERMS - 2];
    let [places, times] = Hermite.points();
    let of_time = |j: usize| misfit.inside.iter().skip(j).step_by(times).copied().collect::<Vec<f64>>();
    let in_space = [0, times / 2, times - 1].map(|j| high_modes(&of_time(j), FIRST_MODES[SPACE]));
    let in_time = [0, places / 3, 2 * places / 3, places - 1]
        .map(|i| high_modes(&misfit.inside[i * times..][..times], FIRST_MODES[TIME]));
    let mut tails = [in_space.into_iter().fold(0.0, f64::max), in_time.into_iter().fold(0.0, f64::max)];
    for (fixed, values) in &misfit.edges {
        tails[1 - fixed] = tails[1 - fixed].max(high_modes(values, FIRST_MODES[1 - fixed]));
    }
    tails
}

fn refined(fit: &Fit<Hermite>, tolerance: f64) -> Slab {
    let Slab { time: [from, to], nodes } = &fit.slab;
    let tails: Vec<[f64; 2]> = fit.misfits.iter().map(tails).collect();
    let can_halve = |element: usize| nodes[element + 1] - nodes[element] > NARROWEST;
    let in_space =
        (0..tails.len()).filter(|&element| can_halve(element)).map(|element| tails[element][SPACE]).fold(0.0, f64::max);
    let in_time = tails.iter().map(|own| own[TIME]).fold(0.0, f64::max);
    let is_sound = fit.has_converged && fit.largest_misfit().is_finite();
    let shortens = (!is_sound || in_time > 0.3 * in_space) && to - from > 4.0 * SHORTEST;
    let duration = (to - from)
        / if !shortens {
            1.0
        } else if !is_sound || in_time > 1e3 * tolerance {
            4.0
        } else {
            2.0
        };
    let threshold = (0.02 * in_space).max(0.3 * tolerance).min(in_space);
    let is_marked =
        |element: usize| is_sound && in_space > in_time && can_halve(element) && tails[element][SPACE] >= threshold;
    Slab { time: [*from, from + duration], nodes: halved(nodes, is_marked) }
}

/// Twice as long if there is room, and with two halves of an element joined where they have room.
fn next_slab(fit: &Fit<Hermite>, tolerance: f64) -> Slab {
    let Slab { time: [from, to], nodes } = &fit.slab;
    let tolerance = tolerance.max(fit.largest_misfit());
    let tails: Vec<[f64; 2]> = fit.misfits.iter().map(tails).collect();
    let can_double = (to / (2.0 * (to - from))).fract() == 0.0 && tails.iter().all(|own| 20.0 * own[TIME] < tolerance);
    let is_spare = |node: usize| {
        let width = nodes[node] - nodes[node - 1];
        let are_halves = nodes[node + 1] - nodes[node] == width && (nodes[node - 1] / (2.0 * width)).fract() == 0.0;
        are_halves && 500.0 * tails[node - 1][SPACE].max(tails[node][SPACE]) < tolerance
    };
    let kept = (0..nodes.len()).filter(|&node| node == 0 || node == tails.len() || !is_spare(node));
    Slab {
        time: [*to, to + (to - from) * if can_double { 2.0 } else { 1.0 }],
        nodes: kept.map(|node| nodes[node]).collect(),
    }
}
