use pinnbound_shared::chart::{Chart, Drawing, Kind, Reading, Scales, Scene, figure};

use crate::frames::{analysis, bound, frame, shares};
use crate::{choice, plain};

#[test]
fn charts_are_drawn_and_read() {
    let (analysis, frames, chosen) = (analysis(), [frame()], bound());
    let mut scales = Scales::default();
    scales.follow(&frames[0]);
    plain(&Scales::of(&frames));
    let pinned: Scene = Scene::new(&analysis, &frames, 0, &scales).unwrap();
    let mut scene = pinned;
    scene.chosen = Some(&chosen);
    scene.unknown = Some(0usize);
    scene.epochs = 1u32;
    scene.settled = true;
    scene.pinned = Some(&pinned);

    let kinds: [Kind; 4] = Kind::ALL;
    assert_eq!(kinds, [Kind::Solution, Kind::Residual, Kind::Error, Kind::History]);
    choice(kinds[0]);
    let _: &'static str = kinds[0].title();
    for chart in kinds.map(|kind| scene.chart(kind)).into_iter().chain([scene.shares(&shares())]) {
        let drawing: Drawing = Chart::draw(&chart, 400.0, 300.0);
        plain(&drawing);
        assert_ne!(drawing, Drawing::default());
        let _: ((&str, &str), [f64; 4], &str) = (drawing.layers(), drawing.plot, chart.title());
        let pictures: [String; 3] = [drawing.svg, chart.file(400.0, 300.0), chart.sketch(40.0, 30.0)];
        assert!(pictures.iter().all(|svg| svg.contains("<svg")));
    }

    let chart = scene.chart(Kind::Residual);
    plain(&chart);
    let reading: Reading = chart.read(0.0).unwrap();
    assert_eq!(chart.table(2)[0], reading.clone());
    let Reading { x, along, place, values, .. } = reading;
    assert_eq!((x, along, place, values.len()), (0.0f64, 0.0f64, "0".to_owned(), chart.columns().len() - 1));
    assert!(figure(&analysis, &frames).contains("<svg"));
}
