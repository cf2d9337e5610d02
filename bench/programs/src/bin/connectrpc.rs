//! A stock connectrpc server. It answers with owned messages, as a service must that also speaks JSON.

use std::sync::Arc;

use connectrpc::{RequestContext, Response, Router, Server, ServiceRequest, ServiceResult, ServiceStream};
use proto::bench::v1::{Batch, BenchService, Small};

mod proto {
    connectrpc::include_generated!();
}

struct Bench;

#[allow(refining_impl_trait)]
impl BenchService for Bench {
    async fn echo(&self, _cx: RequestContext, request: ServiceRequest<'_, Small>) -> ServiceResult<Small> {
        Response::ok(request.to_owned_message())
    }

    async fn echo_batch(
        &self,
        _cx: RequestContext,
        request: ServiceRequest<'_, Batch>,
    ) -> ServiceResult<Batch> {
        Response::ok(request.to_owned_message())
    }

    async fn feed(
        &self,
        _cx: RequestContext,
        request: ServiceRequest<'_, Small>,
    ) -> ServiceResult<ServiceStream<Small>> {
        let text = request.text.to_owned();
        let messages = (0..request.count)
            .map(move |count| Ok(Small { text: text.clone(), count, ..Default::default() }));
        Response::stream_ok(futures_util::stream::iter(messages))
    }
}

#[tokio::main]
async fn main() -> bench_programs::Result {
    let bound = Server::bind(bench_programs::ADDRESS).await?;
    bench_programs::announce(bound.local_addr()?);
    bound.serve(Router::new().add_service(Arc::new(Bench))).await
}
