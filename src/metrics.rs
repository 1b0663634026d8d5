//! Prometheus metrics. Every label comes from a fixed set, so no request can add a series.

use std::sync::LazyLock;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub static METRICS: LazyLock<Metrics> = LazyLock::new(Metrics::new);

#[derive(Debug, Clone, Hash, PartialEq, Eq, EncodeLabelSet)]
pub struct RequestLabels {
    pub route: String,
    pub method: &'static str,
    pub outcome: &'static str,
}

type Labels<const N: usize> = [(&'static str, &'static str); N];

pub struct Metrics {
    registry: Registry,
    pub requests: Family<RequestLabels, Counter>,
    pub latency: Family<[(&'static str, String); 2], Histogram>,
    deliveries: Family<Labels<2>, Counter>,
    pub hook_calls: Family<Labels<2>, Counter>,
    pub outbox_depth: Family<Labels<1>, Gauge>,
    pub outbox_oldest: Family<Labels<1>, Gauge>,
    pub mail_paused: Family<Labels<1>, Gauge>,
    pub hash_queue: Gauge,
    pub pool: Family<Labels<1>, Gauge>,
    pub database_up: Gauge,
}

impl Metrics {
    fn new() -> Self {
        let mut registry = Registry::with_prefix("rekey");
        let to = &mut registry;
        let buckets: fn() -> Histogram = || Histogram::new(exponential_buckets(0.001, 2.0, 14));
        let latency = Family::new_with_constructor(buckets);
        to.register("request_duration_seconds", "Time to answer", latency.clone());
        Self {
            requests: add(to, "requests", "Requests by route and outcome"),
            latency,
            deliveries: add(to, "deliveries", "Delivery attempts by lane and result"),
            hook_calls: add(to, "password_hook_calls", "Password hook calls by reason and result"),
            outbox_depth: add(to, "outbox_depth", "Jobs that wait"),
            outbox_oldest: add(to, "outbox_oldest_seconds", "Age of the oldest job that waits"),
            mail_paused: add(to, "mail_paused_seconds", "How long mail has been paused, by cause"),
            hash_queue: add(to, "hash_queue", "Passwords that wait for a hasher"),
            pool: add(to, "pool_connections", "Database connections by state"),
            database_up: add(to, "database_up", "Whether the database answered this scrape"),
            registry,
        }
    }

    pub fn count_deliveries(&self, lane: &'static str, result: &'static str, count: usize) {
        self.deliveries.get_or_create(&[("lane", lane), ("result", result)]).inc_by(count as u64);
    }

    pub fn encode(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}

fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}
