//! The property that matters: for a random problem and a random network, every claim is true.
//!
//! `PINNBOUND_CASES` sets the number of cases, and `PINNBOUND_FIRST_SEED` the seed of the first problem.

use std::sync::Arc;

use pinnbound_enclose::{Ball, Interval};
use pinnbound_prover::tape::Tape;
use pinnbound_shared::experiment::{Norm, Settings, Spacing};
use pinnbound_shared::frame::Outcome;
use pinnbound_shared::refusal;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::claims::check;
use super::manufacture::{self, KINDS, Kind};
use super::{finish, networks};
use crate::snapshot::Snapshot;
use crate::subject::Subject;

/// Networks for each problem. Each is a case of its own, with its own norm and subintervals.
const NETWORKS: u64 = 5;

/// In wasm, which is several times slower, there are three problems of each kind.
const CASES: u64 = if cfg!(target_arch = "wasm32") { 3 * NETWORKS * KINDS.len() as u64 } else { 1000 };

#[test]
fn the_error_lies_within_every_bound() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, wanted) = (setting("PINNBOUND_FIRST_SEED", 0), setting("PINNBOUND_CASES", CASES));
    let (mut proven, mut cases, mut comparisons) = ([0; KINDS.len()], 0, 0);
    for seed in first..first + wanted / NETWORKS {
        let (mut rng, index) = (ChaCha8Rng::seed_from_u64(seed), seed as usize % KINDS.len());
        let Some(subject) = draw_problem(KINDS[index], &mut rng) else { continue };
        for _ in 0..NETWORKS {
            let snapshot = draw_network(&subject, &mut rng);
            comparisons += check(&snapshot, &format!("seed {seed}:\n{}\n", subject.text), &mut rng);
            proven[index] += u64::from(snapshot.verdict().outcome == Outcome::Proven);
            cases += 1;
        }
    }
    println!(
        "{cases} cases and {comparisons} comparisons; proven on the whole interval: {:?}",
        KINDS.iter().zip(proven).collect::<Vec<_>>()
    );
    // A prover that proves nothing is never wrong either.
    assert!(proven.iter().all(|&proven| proven >= wanted / KINDS.len() as u64 * 9 / 10), "{proven:?}");
}

#[test]
fn the_error_lies_within_the_bounds_of_a_report_with_many_points() {
    let case = |seed: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let subject = draw_problem(KINDS[seed as usize % KINDS.len()], &mut rng)?;
        Some(super::claims::check_many_points(&draw_network(&subject, &mut rng), &subject.text))
    };
    assert!((0..60).filter_map(case).sum::<usize>() > 10_000);
}

#[test]
#[cfg_attr(target_arch = "wasm32", ignore = "takes minutes there")]
fn the_derivative_lies_within_the_tube_of_the_phase_portrait() {
    let kinds = [
        Kind::HigherOrder,
        Kind::General,
        Kind::Rough,
        Kind::Stiff,
        Kind::Boundary,
        Kind::Nonlinear,
        Kind::NonlinearBoundary,
    ];
    let case = |seed: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let subject = draw_problem(kinds[seed as usize % kinds.len()], &mut rng)?;
        Some(super::claims::check_beside_the_frame(&draw_network(&subject, &mut rng), &subject.text, &mut rng))
    };
    assert!((0..300).filter_map(case).sum::<usize>() > 500);
}

/// Random conditions at several points now and then have no unique solution.
fn draw_problem(kind: Kind, rng: &mut ChaCha8Rng) -> Option<Arc<Subject>> {
    let problem = manufacture::problem(kind, rng);
    match Subject::new(&problem) {
        Ok(subject) => Some(subject).filter(|subject| !has_found_another_solution(subject)),
        Err(refusal)
            if matches!(kind, Kind::Boundary | Kind::NonlinearBoundary)
                && matches!(refusal.kind, refusal::Kind::NotUnique | refusal::Kind::Conditions) =>
        {
            None
        }
        Err(refusal) => panic!("{problem}\n{refusal:?}"),
    }
}

/// One that is merely close to the known solution is kept, as its bounds must then hold for that.
fn has_found_another_solution(subject: &Subject) -> bool {
    let t = subject.model().start.midpoint(subject.model().end);
    let differs = |(exact, found): (&Option<Tape>, &[Ball])| {
        (exact.as_ref().unwrap().ranges(&[Interval::point(t)]).unwrap()[0].mid() - found[0].mid).abs() > 1e-3
    };
    let found = subject.prepared.solution_at(t).filter(|_| subject.model().is_local());
    found.is_some_and(|found| subject.exact.iter().zip(found.chunks(subject.model().parts())).any(differs))
}

pub(super) fn draw_network(subject: &Arc<Subject>, rng: &mut ChaCha8Rng) -> Arc<Snapshot> {
    let mut settings = Settings::default();
    settings.subintervals = vec![1, rng.random_range(2..200)];
    settings.norm = *[Norm::One, Norm::Two, Norm::Max].choose(rng).unwrap();
    settings.spacing = *[Spacing::Equal, Spacing::Adaptive].choose(rng).unwrap();
    if rng.random_ratio(7, 8) {
        return Arc::new(Snapshot::new(subject, &settings, networks::random(subject, rng), 0, 0).unwrap());
    }
    (settings.hidden, settings.batch, settings.learning_rate, settings.seed) = (vec![6], 32, 0.03, rng.random());
    (settings.epochs, settings.digits) = if rng.random_ratio(1, 4) { (0, Some(6)) } else { (100, None) };
    finish(&subject.text, settings).0
}
