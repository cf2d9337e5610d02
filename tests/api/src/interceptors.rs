//! Writing interceptors, the built-in ones, and the router.

use std::sync::Arc;
use std::time::Duration;

use procframe::codec::Json;
use procframe::interceptor::*;
use procframe::*;

use crate::generated::greeter::v1::{GreeterServiceServer, Person};
use crate::handler::Greeter;

struct Own;

impl Interceptor for Own {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        conn.send_headers();
        let metadata: Metadata =
            conn.context().get::<TraceContext>().map(TraceContext::headers).unwrap_or_default();
        let conn = conn.with_value(0).with_metadata(metadata).with_timeout(Duration::ZERO);
        next.run(conn.filter(Own).filter(Bare).decorate(Own).decorate(Bare)).await
    }
}

impl Filter for Own {
    fn on_receive(&self, _: &Context, _: &mut Message) -> Result<()> {
        Ok(())
    }

    fn on_send(&self, _: &Context, _: &mut Message) -> Result<()> {
        Ok(())
    }
}

impl Decorator for Own {
    async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
        inner.receive().await
    }

    async fn send(&self, inner: &Conn, message: Message) -> Result<()> {
        inner.send(message).await
    }
}

/// Neither trait has a required method.
struct Bare;
impl Filter for Bare {}
impl Decorator for Bare {}

pub fn built_in(trace: &TraceContext, time: Duration) -> Result<Bundle, SetupError> {
    let _: ([Option<&str>; 2], usize) =
        ([trace.traceparent(), trace.trace_id()], ConcurrencyLimit::new(1).running());
    let check =
        |_: &Person, violations: &mut Violations| violations.add("", violations.is_empty().to_string());
    let validate = Validate::new()
        .normalize(|_: &mut Person| {})
        .request(check)
        .rewrite(|_: &mut Person| {})
        .response(check);
    Ok(Bundle::new()
        .with(Bundle::default())
        .with(Some(Arc::new(Own)))
        .with(from_fn(|conn: Conn, next: Next| next.run(conn)).clone())
        .with(Trace::default())
        .with(Metrics::default())
        .with(OnError::new(|_: &Context, _: &Error| {}))
        .with(Timeout::new(time).for_streams(Some(time)))
        .with(ConcurrencyLimit::new(1_usize))
        .with(RateLimit::new(1_u32, time, |cx: &Context| Some(cx.connection().id()))?)
        .with(RateLimit::per_peer(1_u32, time)?)
        .with(BearerAuth::new(|token: String, _: Context| async { Ok(Some(token)) }).require_local(true))
        .with(BearerAuth::token(""))
        .with(
            Retry::default()
                .max_attempts(1_u32)
                .backoff(time, time)
                .max_retry_after(time)
                .max_replay_bytes(1_usize),
        )
        .with(validate)
        .clone())
}

pub fn router(limits: Limits) -> Result<Routes, SetupError> {
    limits.check_received(0).map_err(|status: Status| SetupError::new(status.message()))?;
    let limits = Limits::default()
        .with_max_receive_bytes(limits.max_receive_bytes())
        .with_max_send_bytes(limits.max_send_bytes())
        .with_max_depth(limits.max_depth())
        .with_max_metadata_bytes(limits.max_metadata_bytes());
    let router = Router::new()
        .service(GreeterServiceServer::new(Greeter))
        .intercept(Own)
        .intercept_for(<GreeterServiceServer as Service>::spec().name(), Bundle::new())
        .value_for("", 0)
        .map_error(|error: &Error| error.status().cloned())
        .map_error_of(|_: &std::io::Error| Status::internal(""))
        .merge(Router::default())
        .limits(limits)
        .json(|_: &str, json: Json| json)
        .reveal_errors(true);
    let _: Vec<&'static ServiceSpec> = router.services().collect();
    let routes = router.build()?;
    let _: (Vec<&'static ServiceSpec>, Limits) = (routes.services().collect(), routes.limits());
    Ok(routes)
}
