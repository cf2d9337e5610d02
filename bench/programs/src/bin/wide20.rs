//! procframe with a schema of 20 methods.

bench_programs::wide_main!("wide20");
