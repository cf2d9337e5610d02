//! procframe with a schema of 200 methods.

bench_programs::wide_main!("wide200");
