//! Prometheus metrics. They hold counts alone: no job's name or contents.

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use super::Coordinator;

pub(super) fn router(coordinator: Coordinator) -> axum::Router {
    axum::Router::new().route("/metrics", axum::routing::get(metrics)).with_state(coordinator)
}

async fn metrics(State(coordinator): State<Coordinator>) -> impl IntoResponse {
    let (totals, levels, jobs_failed, unrecorded) = {
        let state = coordinator.state();
        let unrecorded = state.unrecorded.len() + state.unwritten.len();
        (state.scheduler.counters(), state.scheduler.gauges(), state.jobs_failed, unrecorded as u64)
    };
    let mut registry = Registry::with_prefix("sdmc");
    for (name, help, value) in [
        ("leases_granted", "Tasks handed to workers", totals.leases_granted),
        (
            "leases_adopted",
            "Leases taken over from workers after a restart or a silence",
            totals.leases_adopted,
        ),
        ("leases_lost", "Leases that ran out", totals.leases_lost),
        ("tasks_done", "Tasks that committed", totals.tasks_done),
        ("task_errors", "Attempts at tasks that failed", totals.task_errors),
        (
            "store_errors",
            "The coordinator's failed requests to the store, and attempts at tasks that met an outage",
            coordinator.0.store.traffic().failures + totals.outages,
        ),
        ("jobs_failed", "Jobs that failed", jobs_failed),
        ("hung_copies", "Copies of tasks that were withdrawn as hung", totals.hung_copies),
        ("workers_lost", "Workers that died or went silent", totals.workers_lost),
        ("straggler_copies", "Second copies of slow tasks", totals.straggler_copies),
        ("hand_backs", "Tasks that workers gave back", totals.hand_backs),
    ] {
        registry.register(name, help, ConstCounter::new(value));
    }
    for (name, help, value) in [
        ("jobs_running", "Jobs with tasks left", levels.jobs),
        ("endings_unrecorded", "Jobs whose ending is not yet in the store", unrecorded),
        ("workers", "Workers present", levels.workers),
        ("worker_threads", "Their compute threads", levels.threads),
        ("leases", "Tasks under way", levels.leases),
        ("tasks_left", "Tasks of running jobs that have not committed", levels.tasks_left),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    ([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
}
