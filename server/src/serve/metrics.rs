//! The counters and gauges that Prometheus reads at `/metrics`.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub struct Metrics {
    registry: Registry,
    pub trainings: Counter,
    pub joins: Counter,
    pub endings: Family<[(&'static str, &'static str); 1], Counter>,
    pub refusals: Counter,
    pub frames: Counter,
    pub proofs_redone: Counter,
    pub run_seconds: Counter<f64, AtomicU64>,
    pub first_frame_seconds: Histogram,
    pub saves: Counter,
    pub database_errors: Counter,
    pub panics: Counter,
    pub responses: Family<[(&'static str, u16); 1], Counter>,
    pub connections: Gauge,
    pub running: Gauge,
    pub waiting: Gauge,
    pub run_bytes: Gauge,
    pub left_bytes: Gauge,
    pub cache_bytes: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
            let metric = M::default();
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("pinnbound");
        let first_frame_seconds = Histogram::new(exponential_buckets(0.01, 2.0, 12));
        registry.register("first_frame_seconds", "From a request to its first frame", first_frame_seconds.clone());
        Self {
            first_frame_seconds,
            trainings: add(&mut registry, "trainings", "Trainings begun"),
            joins: add(&mut registry, "joins", "Requests that shared a run that was already there"),
            endings: add(&mut registry, "endings", "Runs that came to an end, by status"),
            refusals: add(&mut registry, "refusals", "Runs and requests refused"),
            frames: add(&mut registry, "frames", "Frames sent"),
            proofs_redone: add(&mut registry, "proofs_redone", "Proofs made again after leaving the cache"),
            run_seconds: add(&mut registry, "run_seconds", "Processor time spent on runs and on questions about them"),
            saves: add(&mut registry, "saves", "Saves confirmed"),
            database_errors: add(&mut registry, "database_errors", "Database operations that failed"),
            panics: add(&mut registry, "panics", "Panics, each of which ended one run or request"),
            responses: add(&mut registry, "http_responses", "HTTP responses, by status"),
            connections: add(&mut registry, "connections", "Open websockets"),
            running: add(&mut registry, "running_jobs", "Jobs on a core"),
            waiting: add(&mut registry, "waiting_jobs", "Jobs waiting for a core"),
            run_bytes: add(&mut registry, "run_bytes", "Memory that runs hold"),
            left_bytes: add(&mut registry, "unfollowed_bytes", "Memory of runs that nobody follows"),
            cache_bytes: add(&mut registry, "cache_bytes", "Memory held by the caches"),
            registry,
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).expect("writing to a string succeeds");
        text
    }
}
