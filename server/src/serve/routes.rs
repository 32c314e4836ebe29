//! The table of routes, and the checks and headers that all of them share.

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State, WebSocketUpgrade};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_ORIGIN, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST, ORIGIN, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use pinnbound_shared::refusal::Kind;
use tower_http::set_header::SetResponseHeaderLayer;
use tower_http::trace::TraceLayer;

use super::api::{self, Rejection};
use super::options::MB;
use super::{App, page, preview, socket};
use crate::lessons::{self, Course};

pub fn router(app: Arc<App>, course: Course) -> Router {
    let limits = &app.options.limits;
    let upload_limit = DefaultBodyLimit::max(usize::from(limits.max_upload_mb) * MB);
    let work = Router::new()
        .route("/ws", get(websocket))
        .route("/api/run", post(api::run).layer(DefaultBodyLimit::max(limits.message_bytes())))
        .route("/api/verify", post(api::verify).layer(upload_limit))
        .route("/api/certify", post(api::certify).layer(upload_limit))
        .route_layer(from_fn_with_state(app.clone(), check_origin));
    Router::new()
        .route("/", get(preview::workbench))
        .route("/gallery", get(page::index))
        .route("/paper", get(page::index))
        .route("/assets/{*path}", get(page::file))
        .route("/pkg/{*path}", get(page::file))
        .route("/api/saved/{key}", get(api::saved))
        .route("/api/preview", get(preview::picture))
        .route("/healthz", get(async || "ok\n"))
        .route("/metrics", get(metrics))
        .merge(work)
        .merge(lessons::routes(course))
        .fallback(page::not_found)
        .layer(SetResponseHeaderLayer::overriding(CONTENT_SECURITY_POLICY, HeaderValue::from_static(page::POLICY)))
        .layer(SetResponseHeaderLayer::overriding(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")))
        .layer(from_fn_with_state(app.clone(), count))
        .layer(TraceLayer::new_for_http())
        .with_state(app)
}

async fn websocket(State(app): State<Arc<App>>, upgrade: WebSocketUpgrade) -> Result<Response, Rejection> {
    let seat = app.seats.clone().try_acquire_owned().map_err(|_| {
        Rejection::new(StatusCode::SERVICE_UNAVAILABLE, Kind::Limit, "The server has all the connections it allows.")
    })?;
    let limit = app.options.limits.message_bytes();
    // The default buffers would take a quarter of a megabyte for each connection.
    let upgrade = upgrade.max_message_size(limit).max_frame_size(limit).read_buffer_size(4096).write_buffer_size(0);
    Ok(upgrade.on_upgrade(async move |websocket| {
        socket::serve(app, websocket).await;
        drop(seat);
    }))
}

/// Keeps other sites' pages from using a visitor's browser to put this server to work. Scripts send no origin.
async fn check_origin(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let header = |name| headers.get(name).map(|value| value.to_str().unwrap_or(""));
    let allowed = header(ORIGIN).is_none_or(|origin| {
        let own = origin.split_once("://").zip(header(HOST)).is_some_and(|((_, a), b)| a.eq_ignore_ascii_case(b));
        own || app.options.allow_origin.iter().any(|other| other.trim_end_matches('/').eq_ignore_ascii_case(origin))
    });
    if allowed {
        let origin = headers.get(ORIGIN).cloned();
        let mut response = next.run(request).await;
        response.headers_mut().extend(origin.map(|origin| (ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
        return response;
    }
    tracing::warn!(origin = header(ORIGIN), host = header(HOST), "origin refused");
    let message = "Pages of that origin may not use this server. Its operator can allow one with --allow-origin.";
    Rejection::new(StatusCode::FORBIDDEN, Kind::Unsupported, message).into_response()
}

async fn count(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let response = next.run(request).await;
    app.metrics.responses.get_or_create(&[("status", response.status().as_u16())]).inc();
    response
}

async fn metrics(State(app): State<Arc<App>>) -> impl IntoResponse {
    let metrics = &app.metrics;
    metrics.connections.set(i64::from(app.options.limits.max_connections) - app.seats.available_permits() as i64);
    metrics.running.set(app.scheduler.running() as i64);
    metrics.waiting.set(app.scheduler.waiting() as i64);
    metrics.run_bytes.set(app.runs.bytes() as i64);
    metrics.left_bytes.set(app.runs.left_bytes() as i64);
    metrics.cache_bytes.set((app.runs.left_bytes() + app.frames.bytes()) as i64);
    ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], metrics.text())
}
