use ::metrics::{
    Counter, Label, Unit, counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram,
};

use super::observe::{code_name, observe, side};
use crate::{Conn, Context, Filter, Interceptor, Message, Next, Result};

const CALLS: &str = "procframe_calls_total";
const DURATION: &str = "procframe_call_duration_seconds";
const RUNNING: &str = "procframe_calls_running";
const REQUESTS: &str = "procframe_requests_total";
const RESPONSES: &str = "procframe_responses_total";
/// Transports count this one themselves.
pub(crate) const REFUSALS: &str = "procframe_refusals_total";

/// Reports calls to the recorder of the `metrics` crate, version 0.25.
///
/// | name | kind | what it measures |
/// |---|---|---|
/// | `procframe_calls_total` | counter | calls that ended, by `code` |
/// | `procframe_call_duration_seconds` | histogram | their time from start to end |
/// | `procframe_calls_running` | gauge | calls in progress |
/// | `procframe_requests_total` | counter | request messages |
/// | `procframe_responses_total` | counter | response messages |
///
/// Each has the labels `side`, `transport` and `procedure`. No caller chooses a label's value, so the
/// number of series is bounded by the schema.
///
/// `serve --metrics` reports the same without this interceptor. With both, a call is counted once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Metrics {}

/// Describes the metrics to the recorder, so install that first.
impl Default for Metrics {
    fn default() -> Self {
        describe();
        Self {}
    }
}

pub(super) fn describe() {
    describe_counter!(CALLS, Unit::Count, "Calls that ended, by code");
    describe_histogram!(DURATION, Unit::Seconds, "Time from the start of a call to its end");
    describe_gauge!(RUNNING, Unit::Count, "Calls in progress");
    describe_counter!(REQUESTS, Unit::Count, "Request messages");
    describe_counter!(RESPONSES, Unit::Count, "Response messages");
    describe_counter!(REFUSALS, Unit::Count, "Requests that a transport refused before they became calls");
}

impl Interceptor for Metrics {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        #[cfg(feature = "prometheus")]
        if conn.context().get::<Counted>().is_some() {
            return next.run(conn).await;
        }
        measure(conn, next).await
    }
}

/// The `Metrics` of `serve --metrics`, which tells any further in that the call is counted already.
#[cfg(feature = "prometheus")]
pub(super) struct Outermost;

#[cfg(feature = "prometheus")]
struct Counted;

#[cfg(feature = "prometheus")]
impl Interceptor for Outermost {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        measure(conn.with_value(Counted), next).await
    }
}

async fn measure(conn: Conn, next: Next) -> Result<()> {
    let cx = conn.context().clone();
    let labels = [
        Label::from_static_parts("side", side(&cx)),
        Label::from_static_parts("transport", cx.transport()),
        Label::from_static_parts("procedure", cx.spec().name()),
    ];
    let messages = Messages {
        requests: counter!(REQUESTS, labels.iter()),
        responses: counter!(RESPONSES, labels.iter()),
    };
    let running = gauge!(RUNNING, labels.iter());
    running.increment(1);
    observe(&cx, next.run(conn.filter(messages)), |error, elapsed| {
        running.decrement(1);
        histogram!(DURATION, labels.iter()).record(elapsed);
        let code = Label::from_static_parts("code", code_name(error));
        counter!(CALLS, Vec::from_iter(labels.into_iter().chain([code]))).increment(1);
    })
    .await
}

struct Messages {
    requests: Counter,
    responses: Counter,
}

impl Filter for Messages {
    fn on_receive(&self, _: &Context, _: &mut Message) -> Result<()> {
        self.requests.increment(1);
        Ok(())
    }

    fn on_send(&self, _: &Context, _: &mut Message) -> Result<()> {
        self.responses.increment(1);
        Ok(())
    }
}
