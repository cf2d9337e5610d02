//! The messages that are measured.

use crate::generated::bench::v1::{Batch, Level, Record, Small, Source};

pub fn small() -> Small {
    Small { text: "0123456789abcdef".repeat(4), count: 7 }
}

/// 50 records are about 16 kB as JSON.
pub fn batch(records: i32) -> Batch {
    let record = |n: i32| Record {
        time_nanos: 1_700_000_000_000_000_000 + i64::from(n) * 1_234_567,
        level: if n % 5 == 0 { Level::Warn } else { Level::Info }.into(),
        service: "checkout".into(),
        body: format!("request {n} for \"/cart/items\" was answered by the second replica in time"),
        trace_id: format!("{:032x}", (n as u128 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835)),
        source: Some(Source { file: "src/cart/items.rs".into(), line: 100 + n }),
        labels: [("env", "prod"), ("region", "eu-west-1"), ("pod", "cart-7")]
            .map(|(key, value)| (key.into(), value.into()))
            .into(),
        ratio: f64::from(n + 1) / 64.0,
    };
    Batch { records: (0..records).map(record).collect() }
}

/// An `Everything` with a chain of `levels` owners, each with a name of 100 bytes.
pub fn owners(levels: usize) -> String {
    let open = format!(r#"{{"name":"{}","manager":"#, "x".repeat(100));
    format!(r#"{{"owner":{}{{}}{}}}"#, open.repeat(levels), "}".repeat(levels))
}

/// An `Everything` with a megabyte of text beneath `levels` owners.
pub fn buried(levels: usize) -> String {
    let (open, text) = (r#"{"manager":"#.repeat(levels), "x".repeat(1 << 20));
    format!(r#"{{"owner":{open}{{"name":"{text}"}}{}}}"#, "}".repeat(levels))
}

/// An `Everything` with `levels` of `Any`, each with its `"@type"` last, where it is hardest to find.
pub fn anys(levels: usize) -> String {
    let open = format!(r#"{{"text":"{}","any":"#, "x".repeat(100));
    let close = r#","@type":"type.googleapis.com/testkit.v1.Everything"}"#;
    format!(r#"{{"any":{}{{}}{}}}"#, open.repeat(levels / 2), close.repeat(levels / 2))
}
