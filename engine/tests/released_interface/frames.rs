use pinnbound_shared::experiment::Spacing;
use pinnbound_shared::frame::{Analysis, Bound, Curve, Family, Frame, Outcome, Shares, Sharp, Step, Trace, Verdict};
use pinnbound_shared::verdict::{Rounding, digits, latex, number, place, sentence};

use crate::{DECAY, choice, through_json};

fn flat(value: f64) -> Curve {
    Curve(vec![value; 2])
}

pub fn bound() -> Bound {
    Bound {
        count: 1usize,
        spacing: Spacing::Equal,
        edges: vec![0.0, 1.0f64],
        residual_max: [2e-4].into_iter().collect(),
        upper: flat(2e-4),
        each: Vec::<Curve>::new(),
        relative: None::<Curve>,
    }
}

pub fn frame() -> Frame {
    let trace = Trace { name: "u".into(), re: flat(1.0), im: None, exact_re: Some(flat(1.0)), exact_im: None };
    let verdict = Verdict {
        outcome: Outcome::Proven,
        largest_residual: Some(2e-4f64),
        largest_bound: Some(2e-4f64),
        largest_error: Some(1e-4f64),
        error_at_least: Some(1e-5f64),
        exceeded_at: None::<f64>,
        size: Some(1.0f64),
        advice: None::<String>,
    };
    Frame {
        epoch: 1u32,
        round: 0u32,
        loss: Some(1e-8f64),
        t: vec![0.0, 1.0f64],
        solution: vec![trace],
        residual: flat(1e-4),
        error: Some(flat(1e-4)),
        bounds: vec![bound()],
        sharp: Some(Sharp { lower: flat(1e-5), upper: flat(2e-4) }),
        joints: Vec::<f64>::new(),
        verdict,
    }
}

pub fn analysis() -> Analysis {
    Analysis {
        problem: DECAY.into(),
        variable: "t".into(),
        interval: [0.0, 1.0f64],
        family: Family::FirstOrder,
        summary: "error ≤ ε/3".into(),
        roots: vec![[-3.0, 0.0f64]],
        condition_number: None::<f64>,
        derivation: vec![Step { text: "So".into(), formula: "e ≤ ε/3".into() }],
    }
}

pub fn shares() -> Shares {
    Shares { t: 1.0f64, edges: vec![0.0, 1.0f64], shares: Curve(vec![2e-4]), other: 0.0f64 }
}

#[test]
fn frames_are_built_and_worded() {
    let (frame, analysis) = (frame(), analysis());
    through_json(&(frame.clone(), analysis.clone(), shares()));
    let values: &[f64] = &Curve::default();
    assert!(values.is_empty());
    assert_eq!((frame.bounds[0].peak(), digits(&frame.verdict)), (Some(2e-4f64), Some(3u32)));
    let worded: [String; 2] = [sentence(&analysis, &frame), latex(&analysis, &frame)];
    assert!(worded.iter().all(|text| text.contains("10")));

    use Family::*;
    let (FirstOrder | HigherOrder | System | Varying | Linear | Nonlinear) = analysis.family;
    choice(analysis.family);
    let partial = Outcome::Partial { from: 0.0f64, until: 0.5f64, reason: "why".into() };
    for outcome in [Outcome::Proven, partial, Outcome::NotProven { reason: "why".into() }, Outcome::Sampled] {
        through_json(&outcome);
        let (Outcome::Proven | Outcome::Partial { .. } | Outcome::NotProven { .. } | Outcome::Sampled) = outcome;
    }
}

#[test]
fn numbers_are_rounded_as_asked() {
    for rounding in [Rounding::Up, Rounding::Down, Rounding::Nearest] {
        choice(rounding);
        let value: f64 = number(1.2345, rounding).parse().unwrap();
        match rounding {
            Rounding::Up => assert!(value > 1.2345),
            Rounding::Down | Rounding::Nearest => assert!(value < 1.2345),
        }
        assert_eq!(place(0.5, [0.0, 1.0], rounding), "0.5");
    }
}
