use procframe::{Context, Result, Sender};

use crate::bench::v1::{Batch, BenchService, Small};

/// The handler that the benchmarks measure.
pub struct Bench;

impl BenchService for Bench {
    async fn echo(&self, _cx: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }

    async fn echo_batch(&self, _cx: &Context, request: Batch) -> Result<Batch> {
        Ok(request)
    }

    async fn feed(&self, _cx: &Context, request: Small, out: Sender<Small>) -> Result<()> {
        for count in 0..request.count {
            out.send(Small { text: request.text.clone(), count }).await?;
        }
        Ok(())
    }
}
