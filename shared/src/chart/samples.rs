//! Made-up frames of any size and place, for the tests of charts and verdicts.

use crate::experiment::Spacing;
use crate::frame::{Analysis, Bound, Curve, Family, Frame, Outcome, Sharp, Trace, Verdict};

pub(crate) fn analysis(interval: [f64; 2]) -> Analysis {
    Analysis {
        problem: "u' + 3*u = 6*cos(3*t)\nu(0) = 2\nt in [0, 3]".into(),
        variable: "t".into(),
        interval,
        family: Family::FirstOrder,
        summary: String::new(),
        roots: vec![],
        condition_number: None,
        derivation: vec![],
    }
}

/// Waves of height `size`, with an error of a hundredth of that.
pub(crate) fn frame([start, end]: [f64; 2], size: f64, unknowns: usize) -> Frame {
    let spread = |count: usize| (0..=count).map(|k| start + (end - start) * (k as f64 / count as f64)).collect();
    let wave = |height: f64, phase: f64| {
        (0..=200).map(|k| size * height * (f64::from(k) / 20.0 + phase).sin()).collect::<Curve>()
    };
    let hump = |height: f64| wave(height, 0.0).iter().map(|value| value.abs()).collect::<Curve>();
    let trace = |index: usize| Trace {
        name: format!("u{index}"),
        re: wave(1.0, index as f64),
        im: None,
        exact_re: Some(wave(0.99, index as f64)),
        exact_im: None,
    };
    let bound = |count: usize| Bound {
        count,
        spacing: Spacing::Equal,
        edges: spread(count),
        residual_max: Curve(vec![size * 0.1; count]),
        upper: (0..=200).map(|k| size * (0.03 + 0.1 / count as f64) * f64::from(k.min(20)) / 20.0).collect(),
        each: vec![],
        relative: None,
    };
    Frame {
        epoch: 0,
        round: 0,
        loss: Some(size * 1e-3),
        t: spread(200),
        solution: (0..unknowns).map(trace).collect(),
        residual: hump(0.09),
        error: Some(hump(0.01)),
        bounds: [1, 10, 100].map(bound).into(),
        sharp: Some(Sharp { lower: hump(0.0099), upper: hump(0.0201) }),
        joints: vec![],
        verdict: Verdict {
            outcome: Outcome::Proven,
            largest_residual: Some(size * 0.1),
            largest_bound: Some(size * 0.02011),
            largest_error: Some(size * 0.01),
            error_at_least: Some(size * 0.009_999),
            exceeded_at: None,
            size: Some(size),
            advice: None,
        },
    }
}
