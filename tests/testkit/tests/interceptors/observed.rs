//! The log and the metrics of the current thread.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Once};

use metrics::{Counter, Gauge, Histogram, HistogramFn, Key, KeyName, Metadata, SharedString, Unit};

thread_local! {
    static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static SERIES: RefCell<BTreeMap<String, Arc<AtomicU64>>> = const { RefCell::new(BTreeMap::new()) };
}

/// Installs the subscriber and the recorder, and forgets what this thread has seen.
pub fn reset() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        tracing_subscriber::fmt().with_ansi(false).without_time().with_writer(|| ThisThread).init();
        metrics::set_global_recorder(ThisThread).unwrap();
    });
    LOG.take();
    SERIES.take();
}

pub fn log() -> String {
    LOG.with_borrow(|log| String::from_utf8(log.clone()).unwrap())
}

/// The lines that `Trace` wrote.
pub fn call_lines() -> Vec<String> {
    log().lines().filter(|line| line.contains("procframe::call: ")).map(str::to_owned).collect()
}

/// Each series of a metric as `label,label,... value`. A histogram's value is its number of samples.
pub fn series(name: &str) -> Vec<String> {
    SERIES.with_borrow(|series| {
        let named = series.iter().filter_map(|(key, value)| {
            let (labels, value) = (key.strip_prefix(name)?.strip_prefix(' ')?, value.load(Ordering::Relaxed));
            let value = if name.ends_with("running") { f64::from_bits(value) } else { value as f64 };
            Some(format!("{labels} {value}"))
        });
        named.collect()
    })
}

struct ThisThread;

impl std::io::Write for ThisThread {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn cell(key: &Key) -> Arc<AtomicU64> {
    let labels = Vec::from_iter(key.labels().map(|label| format!("{}={}", label.key(), label.value())));
    SERIES.with_borrow_mut(|series| {
        series.entry(format!("{} {}", key.name(), labels.join(","))).or_default().clone()
    })
}

struct Samples(Arc<AtomicU64>);

impl HistogramFn for Samples {
    fn record(&self, _: f64) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}

impl metrics::Recorder for ThisThread {
    fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}
    fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        Counter::from_arc(cell(key))
    }

    fn register_gauge(&self, key: &Key, _: &Metadata<'_>) -> Gauge {
        Gauge::from_arc(cell(key))
    }

    fn register_histogram(&self, key: &Key, _: &Metadata<'_>) -> Histogram {
        Histogram::from_arc(Arc::new(Samples(cell(key))))
    }
}
