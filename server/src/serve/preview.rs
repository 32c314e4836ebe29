//! The title and the picture that chat programs show for a link to an experiment. They run no script.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, HOST};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{Html, IntoResponse, Response};
use pinnbound_engine::Snapshot;
use pinnbound_engine::responder::FrameChoice;
use pinnbound_shared::chart::{Kind as ChartKind, Scales, Scene};
use pinnbound_shared::headline;
use pinnbound_shared::link::{Link, Target, View};
use pinnbound_shared::refusal::{Kind, Refusal};
use resvg::{tiny_skia, usvg};

use super::api::{Rejection, last_frame};
use super::scheduler::{Account, Urgency};
use super::supervise::Halt;
use super::tasks::Followed;
use super::{App, page};

const SIZE: [u32; 2] = [1200, 630];
/// Any site can ask for a picture, so it gets far less time than a run.
const PATIENCE: Duration = Duration::from_secs(15);
const DESCRIPTION: &str = "Watch a neural network learn this differential equation, with a proven bound on its error.";

pub async fn workbench(uri: Uri, headers: HeaderMap) -> Response {
    let query = uri.query().unwrap_or_default();
    let title = match Link::parse(&format!("?{query}")).map(|link| link.target) {
        Ok(Target::Experiment(experiment)) => Some(headline::title(&experiment.problem)),
        Ok(Target::Saved(_)) => Some("A saved network".into()),
        _ => None,
    };
    let Some((title, html)) = title.zip(page::index_text()) else { return page::index(headers).await };
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let (scheme, host) = (header("x-forwarded-proto").unwrap_or("http"), header(HOST.as_str()).unwrap_or_default());
    let picture = format!("{scheme}://{host}{}api/preview?{query}", header("x-forwarded-prefix").unwrap_or("/"));
    let tags = [
        ("og:title", &*title),
        ("og:description", DESCRIPTION),
        ("og:image", &picture),
        ("twitter:card", "summary_large_image"),
    ];
    let tags = tags.map(|(name, content)| format!(r#"<meta property="{name}" content="{}">"#, escaped(content)));
    let head = format!("<title>{} · pinnbound</title>{}", escaped(&title), tags.concat());
    ([(CACHE_CONTROL, "no-cache")], Html(html.replacen("<title>pinnbound</title>", &head, 1))).into_response()
}

pub async fn picture(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, Rejection> {
    let Link { target, view } = Link::parse(&format!("?{}", uri.query().unwrap_or_default()))?;
    let run = match target {
        Target::Experiment(experiment) => app.train(experiment, FrameChoice::Last)?,
        Target::Saved(key) => app.open(&key).await?,
        Target::None => {
            return Err(Refusal::new(Kind::Syntax, "The link holds no problem, preset or saved run.").into());
        }
    };
    let draw = async {
        let (account, frames) = (Account::new(), app.frames.clone());
        let (last, _) = last_frame(&app, &run, &account).await?;
        let followed = Followed::new(run, Instant::now());
        let png =
            app.compute(followed.terms(&app, &account, Urgency::Ordinary), move || png(&frames.snapshot(&last), &view));
        Ok::<_, Rejection>(png.await?.ok_or(Halt::Fault)?)
    };
    let too_slow =
        |_| Rejection::new(StatusCode::SERVICE_UNAVAILABLE, Kind::Limit, "This run takes too long for a preview.");
    let png = tokio::time::timeout(PATIENCE, draw).await.map_err(too_slow)??;
    Ok(([(CONTENT_TYPE, "image/png"), (CACHE_CONTROL, "public, max-age=86400")], png).into_response())
}

/// The link's large chart, or else the phase portrait or the heat map if there is one.
fn png(snapshot: &Snapshot, view: &View) -> Option<Vec<u8>> {
    let (analysis, frames, truth) = (snapshot.analysis(), [snapshot.frame()], snapshot.truth());
    let scales = Scales::of(&frames);
    let mut scene = Scene::new(&analysis, &frames, 0, &scales)?;
    scene.truth = Some(&truth);
    scene.chosen = frames[0].bounds.iter().find(|bound| bound.count == view.count.unwrap_or(10));
    scene.slice = view.slice.unwrap_or(scene.slice);
    let kind = match view.large.unwrap_or(ChartKind::Phase) {
        ChartKind::Phase if scene.has_phase_portrait() => ChartKind::Phase,
        ChartKind::Phase | ChartKind::History if scene.field().is_some() => ChartKind::SolutionMap,
        // One frame has no progress to show.
        ChartKind::Phase | ChartKind::History => ChartKind::Solution,
        kind if (kind.is_map() || kind.is_slice()) && scene.field().is_none() => ChartKind::Solution,
        kind => kind,
    };
    let svg = scene.chart(kind).poster(SIZE[0].into(), SIZE[1].into());
    let mut pixels = tiny_skia::Pixmap::new(SIZE[0], SIZE[1])?;
    resvg::render(
        &usvg::Tree::from_str(&svg, &<_>::default(), &<_>::default()).ok()?,
        <_>::default(),
        &mut pixels.as_mut(),
    );
    pixels.encode_png().ok()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
