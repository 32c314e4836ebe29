//! The HTTP routes that run an experiment for a script, prove an uploaded file, and hand out a saved one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Json;
use axum::body::Bytes;
use axum::extract::multipart::MultipartError;
use axum::extract::rejection::QueryRejection;
use axum::extract::{FromRequest, Multipart, Path, Query, Request, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use pinnbound_engine::responder::{FrameChoice, verify_or_refuse};
use pinnbound_engine::{ImportOptions, Snapshot};
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::{Ending, Uploaded};
use serde::Deserialize;
use tokio::sync::OwnedSemaphorePermit;

use super::App;
use super::frames::StoredFrame;
use super::run::without_a_frame;
use super::runs::RunHandle;
use super::scheduler::{Account, Job, Urgency};
use super::supervise::{Halt, Terms};
use super::tasks::Followed;
use crate::answer::{Answer, default_points, error_json};
use crate::store::{self, StoreError};

const MAX_POINTS: usize = 10_001;
/// Room in a run file for its bounds and its output layer.
const NUMBERS_BESIDE_WEIGHTS: usize = 300_000;
/// For a body to arrive, and for an upload to get its turn.
const PATIENCE: Duration = Duration::from_secs(120);

/// A refusal with its HTTP status.
pub struct Rejection(StatusCode, Refusal);

#[derive(Deserialize)]
pub struct RunQuery {
    points: Option<usize>,
}

pub async fn run(
    State(app): State<Arc<App>>,
    query: Result<Query<RunQuery>, QueryRejection>,
    request: Request,
) -> Result<Response, Rejection> {
    let points = query.map(|query| query.points).ok();
    let points = points
        .filter(|points| points.is_none_or(|points| (2..=MAX_POINTS).contains(&points)))
        .ok_or_else(|| Refusal::new(Kind::Limit, format!("`points` must be a whole number from 2 to {MAX_POINTS}.")))?;
    let limit = format!("{} KB", app.options.limits.max_message_kb);
    let handle = app.train(experiment(&in_time(body(request, &limit)).await??)?, FrameChoice::Last)?;
    report(&app, handle, points).await
}

/// Follows a run to its end.
pub async fn last_frame(
    app: &Arc<App>,
    run: &RunHandle,
    account: &Arc<Account>,
) -> Result<(StoredFrame, Ending), Rejection> {
    let rejected = |refusal: Refusal| run.halt().map_or_else(|| refusal.into(), Rejection::from);
    run.start(app, account).await.map_err(rejected)?;
    let (mut last, mut index) = (None, 0);
    let ending = loop {
        match run.frame(app, account, index).await {
            Ok(frame) => (last, index) = (Some(frame), index + 1),
            Err(ending) => break ending,
        }
    };
    Ok((last.ok_or_else(|| rejected(without_a_frame(&ending)))?, ending))
}

async fn report(app: &Arc<App>, run: RunHandle, points: Option<usize>) -> Result<Response, Rejection> {
    let account = Account::new();
    let (last, ending) = last_frame(app, &run, &account).await?;
    let (frames, seconds) = (app.frames.clone(), run.seconds());
    let answer = move || {
        let snapshot = frames.snapshot(&last);
        let report = snapshot.report(points.unwrap_or(default_points(&snapshot)))?;
        Ok::<_, Refusal>(crate::json(&Answer { report: &report, ending: &ending, seconds, probes: None }))
    };
    let followed = Followed::new(run, Instant::now());
    large_response(app, app.compute(followed.terms(app, &account, Urgency::Ordinary), answer).await??)
}

pub async fn verify(State(app): State<Arc<App>>, request: Request) -> Result<Json<Uploaded>, Rejection> {
    let _turn = in_time(app.uploads.acquire()).await?;
    let file = in_time(body(request, &upload_limit(&app))).await??;
    let (numbers, limit) = (least_numbers(&file), app.options.limits.max_weights);
    if numbers > limit.saturating_add(NUMBERS_BESIDE_WEIGHTS) {
        let message = format!("This server allows at most {limit} weights. Use `pinnbound verify` for this file.");
        return Err(Refusal::new(Kind::Limit, message).into());
    }
    admit(&app, move || verify_or_refuse(&file)).await
}

/// Counts a run file's numbers before any memory or time is spent on them: by its commas, and by its graphs' lengths.
fn least_numbers(file: &[u8]) -> usize {
    const LONGEST_NUMBER: usize = 1000;
    const BASE64_OF_A_FLOAT: usize = 11;
    let in_part = |part: &[u8]| if part.len() > LONGEST_NUMBER { part.len() / BASE64_OF_A_FLOAT } else { 1 };
    file.split(|&byte| byte == b',').map(in_part).sum()
}

pub async fn certify(State(app): State<Arc<App>>, request: Request) -> Result<Json<Uploaded>, Rejection> {
    let _turn = in_time(app.uploads.acquire()).await?;
    let (experiment, files, mut options) = in_time(certify_form(request, &upload_limit(&app))).await??;
    options.max_weights = Some(app.options.limits.max_weights);
    experiment.settings.check()?;
    let prove = move || {
        let files: Vec<&[u8]> = files.iter().map(Bytes::as_ref).collect();
        pinnbound_engine::certify(&experiment, &files, &options)
    };
    admit(&app, prove).await
}

pub async fn saved(State(app): State<Arc<App>>, Path(key): Path<String>) -> Result<Response, Rejection> {
    let file = app.store.load(&key).await.map_err(|error| {
        let status =
            if error == StoreError::NotFound { StatusCode::NOT_FOUND } else { StatusCode::SERVICE_UNAVAILABLE };
        Rejection(status, error.into())
    })?;
    large_response(&app, file)
}

/// Proves an upload, and keeps the server's own file of it, never the bytes that were sent.
async fn admit(
    app: &Arc<App>,
    prove: impl FnOnce() -> Result<Snapshot, Refusal> + Send + 'static,
) -> Result<Json<Uploaded>, Rejection> {
    let work = || {
        let snapshot = prove()?;
        let file = snapshot.save();
        Ok::<_, Refusal>((store::key(&file), file, snapshot))
    };
    let job = Job { account: Account::new(), urgency: Urgency::FirstFrame, run: 0, spent: Duration::ZERO };
    let meter = app.runs.new_meter();
    let terms = Terms { job, meter: meter.clone(), allowance: app.options.limits.run_time(), held_before: 0 };
    let (key, file, snapshot) = app.compute(terms, work).await??;
    let _run = app.show(&key, file.clone(), Some((snapshot, meter)))?;
    // The websocket may reach another replica. Without the database, this one can still show the run.
    app.store.hold_upload(&key, &file).await.ok();
    Ok(Json(Uploaded { key }))
}

async fn certify_form(request: Request, limit: &str) -> Result<(Experiment, Vec<Bytes>, ImportOptions), Rejection> {
    let unreadable = |error: MultipartError| unreadable(error.status(), &error.body_text(), limit);
    let malformed = |message: &str| Rejection::new(StatusCode::BAD_REQUEST, Kind::Syntax, message);
    let mut form = Multipart::from_request(request, &()).await.map_err(|_| malformed("Send multipart/form-data."))?;
    let (mut found, mut files, mut options) = (None, Vec::new(), ImportOptions::default());
    let unless_blank = |text: String| Some(text).filter(|text| !text.trim().is_empty());
    while let Some(field) = form.next_field().await.map_err(unreadable)? {
        match field.name() {
            Some("experiment") => found = Some(experiment(&field.bytes().await.map_err(unreadable)?)?),
            Some("weights") => files.push(field.bytes().await.map_err(unreadable)?),
            Some("ansatz") => options.ansatz = unless_blank(field.text().await.map_err(unreadable)?),
            Some("input") => options.input = unless_blank(field.text().await.map_err(unreadable)?),
            _ => return Err(malformed("The form's fields are `experiment`, `weights`, `ansatz` and `input`.")),
        }
    }
    match found {
        Some(experiment) if !files.is_empty() => Ok((experiment, files, options)),
        _ => Err(malformed("The form needs an `experiment` field and at least one `weights` file.")),
    }
}

fn experiment(json: &[u8]) -> Result<Experiment, Rejection> {
    // Windows tools save JSON with a byte-order mark, or as UTF-16.
    serde_json::from_str(&pinnbound_shared::language::decode(json)?).map_err(|error| {
        Rejection::new(StatusCode::BAD_REQUEST, Kind::Syntax, &format!("The experiment cannot be read: {error}."))
    })
}

fn upload_limit(app: &App) -> String {
    format!("{} MB", app.options.limits.max_upload_mb)
}

async fn body(request: Request, limit: &str) -> Result<Bytes, Rejection> {
    Bytes::from_request(request, &()).await.map_err(|error| unreadable(error.status(), &error.body_text(), limit))
}

fn unreadable(status: StatusCode, cause: &str, limit: &str) -> Rejection {
    if status == StatusCode::PAYLOAD_TOO_LARGE {
        Rejection::new(status, Kind::Limit, &format!("This is larger than the {limit} that the server accepts."))
    } else {
        Rejection::new(status, Kind::File, &format!("The request cannot be read: {cause}."))
    }
}

async fn in_time<T>(work: impl Future<Output = T>) -> Result<T, Rejection> {
    tokio::time::timeout(PATIENCE, work)
        .await
        .map_err(|_| Rejection::new(StatusCode::REQUEST_TIMEOUT, Kind::Limit, "Sending took too long. Try again."))
}

/// Counts the answer's memory until the client has read it.
fn large_response(app: &App, text: String) -> Result<Response, Rejection> {
    struct Unread {
        text: String,
        _room: OwnedSemaphorePermit,
    }
    impl AsRef<[u8]> for Unread {
        fn as_ref(&self) -> &[u8] {
            self.text.as_bytes()
        }
    }
    let room = app.unread.clone().try_acquire_many_owned(text.len().try_into().unwrap_or(u32::MAX)).map_err(|_| {
        Rejection::new(StatusCode::SERVICE_UNAVAILABLE, Kind::Limit, "The server is busy sending. Try again.")
    })?;
    Ok(json_response(Bytes::from_owner(Unread { text, _room: room })))
}

fn json_response(body: impl IntoResponse) -> Response {
    ([(CONTENT_TYPE, "application/json")], body).into_response()
}

impl Rejection {
    pub fn new(status: StatusCode, kind: Kind, message: &str) -> Self {
        Self(status, Refusal::new(kind, message))
    }
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        Self(StatusCode::UNPROCESSABLE_ENTITY, refusal)
    }
}

impl From<Halt> for Rejection {
    fn from(halt: Halt) -> Self {
        let is_fault = halt == Halt::Fault;
        Self(if is_fault { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::UNPROCESSABLE_ENTITY }, halt.into())
    }
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        (self.0, json_response(error_json(&self.1))).into_response()
    }
}

#[cfg(test)]
mod tests {
    use pinnbound_engine::responder::Source;

    use super::*;

    #[tokio::test]
    async fn a_fault_answers_500_before_and_after_the_start() {
        let app = App::for_tests();
        let experiment = Experiment { problem: "u' = -u; u(0) = 1; t in [0, 1]".into(), settings: <_>::default() };
        for sound_steps in [0, 1] {
            let experiment = experiment.clone();
            let run = app.follow_source("faulty", move || {
                let (mut source, mut steps) = (Source::training(experiment.clone(), FrameChoice::Last), 0..sound_steps);
                Source::new(move |threads| source.advance(threads + steps.next().expect("a fault in the engine")))
            });
            assert_eq!(report(&app, run, Some(2)).await.into_response().status(), 500);
        }
    }
}
