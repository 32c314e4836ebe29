//! Tests of whole charts, read back from their SVG.

use super::samples::{analysis, frame};
use super::*;
use crate::frame::{Curve, Outcome};

const INTERVAL: [f64; 2] = [0.0, 3.0];

fn chart(frame: &Frame, kind: Kind) -> Chart {
    let frames = std::slice::from_ref(frame);
    let interval = [frame.t[0], frame.t[frame.t.len() - 1]];
    Scene::new(&analysis(interval), frames, 0, &Scales::of(frames)).unwrap().chart(kind)
}

/// The points of one ink below the legend, in the plot's unit square.
fn points(chart: &Chart, ink: &str) -> Vec<(f64, f64)> {
    let Drawing { svg, plot: [left, top, right, bottom] } = chart.draw(600.0, 400.0);
    let opening = format!("<g class=\"ink-{ink}\"");
    let groups = svg.split(&opening).skip(1).map(|rest| rest.split("</g>").next().unwrap());
    let lists = groups.flat_map(|group| group.split("points=\"").skip(1)).map(|rest| rest.split('"').next().unwrap());
    let pixels = lists.flat_map(str::split_whitespace).map(|pair| {
        let (x, y) = pair.split_once(',').unwrap();
        (x.parse::<f64>().unwrap() / 10.0, y.parse::<f64>().unwrap() / 10.0)
    });
    let inside = pixels.filter(|point| point.1 > top - 1.0);
    inside.map(|(x, y)| ((x - left) / (right - left), (bottom - y) / (bottom - top))).collect()
}

#[test]
fn curves_fill_the_plot_at_any_size_and_place() {
    for interval in [INTERVAL, [1e9, 1e9 + 1.0], [-1e-200, 1e-200], [-1e300, 1e300]] {
        for size in [1e-290, 1e-9, 1.0, 1e12, 1e308] {
            let drawn = points(&chart(&frame(interval, size, 1), Kind::Solution), "first");
            let (across, up) = (drawn.iter().map(|point| point.0), drawn.iter().map(|point| point.1));
            let (across, up) = (scales::Extent::of(across), scales::Extent::of(up));
            assert!(across.0.abs() < 0.01 && (across.1 - 1.0).abs() < 0.01, "{interval:?} {size}: {across:?}");
            assert!((0.0..0.2).contains(&up.0) && (0.8..1.0).contains(&up.1), "{interval:?} {size}: {up:?}");
        }
    }
}

#[test]
fn numbers_that_are_not_finite_are_never_drawn() {
    for size in [f64::NAN, f64::INFINITY, 0.0] {
        let frame = frame(INTERVAL, size, 64);
        let svg = figure(&analysis(INTERVAL), std::slice::from_ref(&frame));
        assert!(svg.ends_with("</svg>") && !svg.contains("NaN") && !svg.contains("inf"));
        assert_eq!(points(&chart(&frame, Kind::Error), "error").is_empty(), size != 0.0);
    }
    assert!(figure(&analysis(INTERVAL), &[]).contains("nothing to draw"));
}

#[test]
fn no_bound_is_drawn_or_read_past_the_proof() {
    let mut frame = frame(INTERVAL, 1.0, 1);
    frame.verdict.outcome = Outcome::Partial { from: 0.0, until: 1.0, reason: String::new() };
    for kind in [Kind::Solution, Kind::Residual, Kind::Error] {
        let chart = chart(&frame, kind);
        let drawn = points(&chart, "bound");
        assert!(!drawn.is_empty() && drawn.iter().all(|point| point.0 < 1.0 / 3.0 + 1e-3), "{kind:?}");
        assert!(chart.file(600.0, 400.0).contains(">unproven<"));
        assert_eq!(chart.read(0.9).unwrap().values.last().unwrap(), "–");
    }
    frame.verdict.outcome = Outcome::NotProven { reason: String::new() };
    assert!(Kind::ALL.into_iter().all(|kind| points(&chart(&frame, kind), "bound").is_empty()));
}

#[test]
fn sampled_maxima_are_named_and_drawn_apart() {
    let mut frame = frame(INTERVAL, 1.0, 1);
    frame.verdict.outcome = Outcome::Sampled;
    for kind in Kind::ALL {
        let svg = chart(&frame, kind).file(600.0, 400.0);
        assert!(svg.contains("sampled ") && svg.contains("ink-sampled"), "{kind:?}");
        assert!(!svg.contains("proven") && !svg.contains("ink-bound"), "{kind:?}");
    }
}

#[test]
fn typed_names_stay_text() {
    let mut frame = frame(INTERVAL, 1.0, 2);
    frame.solution[0].name = "<b>&\u{1}".into();
    let analysis = Analysis { problem: "# </svg><script>".into(), ..analysis(INTERVAL) };
    let svg = figure(&analysis, &[frame]);
    assert!(svg.contains("&lt;b&gt;&amp;<") && !svg.contains("<script") && !svg.contains("<b>"));
}

#[test]
fn a_reading_rounds_bounds_up() {
    let mut frame = frame(INTERVAL, 1.0, 1);
    frame.bounds[2].upper = Curve(vec![0.123_01; 201]);
    let chart = chart(&frame, Kind::Error);
    let reading = chart.read(0.5).unwrap();
    assert_eq!(
        (reading.place.as_str(), chart.columns()[5], reading.values[4].as_str()),
        ("1.5", "bound, n = 100", "0.124")
    );
    assert_eq!(chart.table(11).len(), 11);
}

#[test]
fn axes_hold_still_while_a_run_settles() {
    let frames = [1.0, 1.03, 0.97, 1.01].map(|size| frame(INTERVAL, size, 1));
    let (first, all) = (Scales::of(&frames[..1]), Scales::of(&frames));
    assert_eq!((first.solution(None), first.error()), (all.solution(None), all.error()));
}

#[test]
fn a_solution_that_runs_away_past_its_proof_leaves_the_chart() {
    let mut frame = frame(INTERVAL, 1.0, 1);
    frame.solution[0].re.0[150..].fill(1e30);
    frame.verdict.outcome = Outcome::Partial { from: 0.0, until: 2.0, reason: String::new() };
    assert!(Scales::of(&[frame]).solution(None)[1] < 2.0);
}

#[test]
fn only_the_curves_change_between_frames_on_the_same_axes() {
    let frames = [1.0, 1.01].map(|size| frame(INTERVAL, size, 1));
    let (analysis, scales) = (analysis(INTERVAL), Scales::of(&frames));
    let scene = |index| Scene::new(&analysis, &frames, index, &scales).unwrap();
    let [first, second] = [0, 1].map(|index| scene(index).chart(Kind::Error).draw(600.0, 400.0));
    let (first, second) = (first.layers(), second.layers());
    assert!(first.0 == second.0 && first.0.contains("sharp bound") && first.1 != second.1);
    assert_eq!(first.1.matches("<g ").count(), first.1.matches("</g>").count());
}

/// A frame with no exact solution, whose true solution lies a hundredth below the network.
fn with_truth(size: f64, unknowns: usize, draw: impl FnOnce(Scene) -> Chart) -> Chart {
    let mut frame = frame(INTERVAL, size, unknowns);
    let mut truth = crate::truth::Truth::default();
    for trace in &mut frame.solution {
        truth.solution.push(trace.re.iter().map(|value| value - size / 100.0).collect());
        truth.error.push(Curve(vec![size / 100.0; trace.re.len()]));
        trace.exact_re = None;
    }
    frame.error = None;
    let (analysis, frames) = (analysis(INTERVAL), [frame]);
    let scales = Scales::of(&frames);
    let mut scene = Scene::new(&analysis, &frames, 0, &scales).unwrap();
    scene.truth = Some(&truth);
    draw(scene)
}

#[test]
fn the_true_solution_is_drawn_without_an_exact_one_and_a_file_names_the_equation() {
    let chart = with_truth(1.0, 1, |scene| scene.chart(Kind::Solution));
    assert!(chart.columns().contains(&"true u0") && !points(&chart, "text").is_empty());
    assert!(chart.file(800.0, 500.0).contains("u' + 3*u = 6*cos(3*t)"));
}

#[test]
fn the_signed_errors_axis_follows_the_bound_down() {
    for size in [1e3, 1.0, 1e-9] {
        let chart = with_truth(size, 1, |scene| scene.chart(Kind::SignedError));
        let band = scales::Extent::of(points(&chart, "bound").into_iter().map(|point| point.1));
        assert!((0.0..0.17).contains(&band.0) && (0.83..1.0).contains(&band.1), "{band:?}");
        assert!(points(&chart, "error").iter().all(|point| 0.5 < point.1 && point.1 < band.1));
    }
}

#[test]
fn a_phase_portrait_is_read_along_the_time_and_draws_only_finite_numbers() {
    let chart = with_truth(1.0, 3, |scene| scene.chart(Kind::Phase));
    // Of the waves, the third is furthest from being in or out of step with the first.
    assert_eq!(chart.columns(), ["t", "u0", "true u0", "u0 ±", "u2", "true u2", "u2 ±"]);
    assert!(chart.point(&chart.read(0.5).unwrap()).is_some() && chart.file(600.0, 400.0).contains("proven tube"));
    for size in [f64::NAN, f64::INFINITY, 1e308, 0.0] {
        let svg = with_truth(size, 2, |scene| scene.chart(Kind::Phase)).file(600.0, 400.0);
        assert!(!svg.contains("NaN") && !svg.contains("inf"));
    }
}

/// On three places and the frame's two ends, with a bound that differs at each point.
fn with_field(outcome: Outcome, draw: impl FnOnce(Scene) -> Chart) -> Chart {
    let (analysis, mut frames) = (analysis(INTERVAL), [frame(INTERVAL, 1.0, 1)]);
    frames[0].verdict.outcome = outcome;
    let field = crate::field::Field {
        variable: "x".into(),
        x: vec![0.0, 0.5, 1.0],
        t: INTERVAL.into(),
        solution: Curve(vec![1.0, 2.0, 3.0, 4.0, 5.0, f64::NAN]),
        bounds: vec![Curve::default(), Curve::default(), Curve(vec![0.125, 0.25, 0.375, 0.5, 0.625, 0.75])],
        ..Default::default()
    };
    let truth = crate::truth::Truth { field: Some(field), ..Default::default() };
    let scales = Scales::of(&frames);
    let mut scene = Scene::new(&analysis, &frames, 0, &scales).unwrap();
    (scene.truth, scene.slice) = (Some(&truth), crate::field::LAST_SLICE);
    draw(scene)
}

#[test]
fn a_slice_has_the_chosen_bound_at_its_own_time_and_none_without_a_proof() {
    let middle = |chart: Chart| chart.read(0.5).unwrap().values;
    assert_eq!(middle(with_field(Outcome::Proven, |scene| scene.chart(Kind::Slice))), ["4", "0.5"]);
    let without_its_own = with_field(Outcome::Proven, |mut scene| {
        scene.chosen = scene.frame().bounds.first();
        scene.chart(Kind::ErrorSlice)
    });
    assert_eq!(without_its_own.columns(), ["x", "± sharp bound"]);
    for kind in Kind::EVERY.iter().filter(|kind| kind.is_map() || kind.is_slice()) {
        let chart = with_field(Outcome::NotProven { reason: String::new() }, |scene| scene.chart(*kind));
        let svg = chart.file(600.0, 400.0);
        assert!(!svg.contains("ink-bound") && !svg.contains("NaN"), "{kind}");
    }
}

#[test]
fn only_the_quantities_that_are_asked_for_are_drawn() {
    for kind in Kind::EVERY {
        let chart = with_truth(1.0, 2, |mut scene| {
            scene.show = &[crate::link::Quantity::Loss];
            scene.chart(*kind)
        });
        assert!(!chart.file(600.0, 400.0).contains("ink-bound"), "{kind}");
    }
}
