//! The stdio transport: one message to a line.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt as _;
use futures_util::future::{BoxFuture, FusedFuture as _, join_all, ready};
use tokio::sync::{Semaphore, mpsc};

use super::call::{Step, ToolCall};
pub(crate) use super::catalog::choose as tools;
use super::failure::{Failure, INVALID_REQUEST};
use super::in_flight::{InFlight, Ticket};
use super::message::{self, Incoming, Request};
pub(crate) use super::pipes::Pipes;
use super::pipes::{Channels, Line};
use super::reply;
use super::service::Service;
use super::settings::Mcp;
use super::tool::Tool;
use super::version::{self, WITH_BATCHES};
use crate::codec::Codec;
use crate::transport::Call;
use crate::{Metadata, SetupError, Spec, Status};

const MAX_CALLS: usize = 64;

/// How long cancelled calls have to end and be answered. The client may have stopped reading.
const WIND_DOWN: Duration = Duration::from_secs(1);

/// Reading goes on while calls wait for their turn, so that a cancellation gets through. It pauses when this
/// many units of lines are unanswered: 4,096 small lines, or 64 MiB.
const BACKLOG_UNITS: u32 = 4096;
const UNIT_BYTES: usize = 16 << 10;

/// The response to a line, if it has one.
type Pending = BoxFuture<'static, Option<Vec<u8>>>;

/// Begins a call, in this process or through a channel.
pub(crate) type Begin = Box<dyn Fn(&'static Spec, Metadata) -> Result<Call, Status> + Send + Sync>;

/// A server whose tools have been checked.
pub(crate) struct Stdio(Service);

impl Stdio {
    pub fn new(settings: &Mcp, tools: Vec<Tool>, codec: Codec) -> Result<Self, SetupError> {
        Service::new(settings, tools, codec, MAX_CALLS).map(Self)
    }

    /// Serves until the input ends and every call has been answered. `stop`, or a client that closes the
    /// output, cancels the calls instead.
    pub async fn serve(self, pipes: Pipes, begin: Begin, stop: impl Future<Output = ()>) -> io::Result<()> {
        let Channels { mut lines, output, written } =
            pipes.open(self.0.codec.limits().max_receive_bytes())?;
        let (in_flight, backlog) = (InFlight::default(), Arc::new(Semaphore::new(BACKLOG_UNITS as usize)));
        let mut reader =
            Reader { service: self.0, begin, in_flight: in_flight.clone(), output, has_batches: false };
        let answered = || backlog.acquire_many(BACKLOG_UNITS).map(drop);
        let mut written = pin!(written.map(|result| result.unwrap_or(Ok(()))).fuse());

        let read = async {
            let mut result = Ok(());
            while let Some(line) = lines.recv().await {
                match line {
                    Ok(line) => reader.accept(line, &backlog).await,
                    Err(error) => result = Err(error),
                }
            }
            drop(reader);
            result
        };
        let ended = async {
            let mut read = pin!(read);
            tokio::select! {
                biased;
                result = &mut read => written.as_mut().await.and(result),
                result = &mut written => result,
            }
        };
        let result = tokio::select! {
            result = ended => result,
            () = stop => Ok(()),
        };
        in_flight.cancel_all(&Status::canceled("the server is shutting down"));
        let wound_down = async {
            answered().await;
            if !written.is_terminated() {
                let _ = written.await;
            }
        };
        let _ = tokio::time::timeout(WIND_DOWN, wound_down).await;
        result.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
    }
}

struct Reader {
    service: Service,
    begin: Begin,
    in_flight: InFlight,
    output: mpsc::Sender<Vec<u8>>,
    /// Whether the client has asked for the one revision that has them.
    has_batches: bool,
}

impl Reader {
    /// Acts on a line, and leaves a task to write its response.
    async fn accept(&mut self, line: Line, backlog: &Arc<Semaphore>) {
        let bytes = if let Line::Whole(bytes) = &line { bytes.len() } else { 0 };
        let units = u32::try_from(bytes / UNIT_BYTES + 1).unwrap_or(u32::MAX).min(BACKLOG_UNITS);
        let room = backlog.clone().acquire_many_owned(units).await;
        let output = self.output.clone();
        match self.line(line) {
            // What needs no call is answered in the order of the lines.
            Response::Now(message) => send(&output, message).await,
            Response::Later(pending) => drop(tokio::spawn(async move {
                send(&output, pending.await).await;
                drop(room);
            })),
        }
    }

    fn line(&mut self, line: Line) -> Response {
        let line = match line {
            Line::Whole(line) if line.trim_ascii().is_empty() => return Response::Now(None),
            Line::Whole(line) => line,
            Line::TooLong(id) => {
                let limit = self.service.codec.limits().max_receive_bytes();
                let why = format!("the line is longer than the limit of {limit} bytes (max_receive_bytes)");
                return Response::failure(id.as_deref(), &Failure::new(INVALID_REQUEST, why));
            }
        };
        // Some shells put a byte order mark before what they pipe.
        let line = line.slice_ref(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line));
        match message::split_batch(&line, || self.has_batches) {
            None => self.message(&line),
            Some(Err(failure)) => Response::failure(None, &failure),
            Some(Ok(messages)) => {
                let all = join_all(Vec::from_iter(messages.iter().map(|it| self.message(it).into_future())));
                Response::Later(
                    all.map(|all| reply::batch(&Vec::from_iter(all.into_iter().flatten()))).boxed(),
                )
            }
        }
    }

    fn message(&mut self, text: &Bytes) -> Response {
        match message::parse(text) {
            Incoming::Request(request) => self
                .request(&request, text)
                .unwrap_or_else(|failure| Response::failure(Some(request.id), &failure)),
            Incoming::Invalid(id, failure) => Response::failure(id, &failure),
            Incoming::Ignored => Response::Now(None),
            Incoming::Cancel(id) => {
                self.in_flight.cancel("", id);
                Response::Now(None)
            }
        }
    }

    fn request(&mut self, request: &Request<'_>, text: &Bytes) -> Result<Response, Failure> {
        let era = version::era_of(request, None)?;
        if request.method == "initialize" {
            self.has_batches = version::negotiate(request).is_ok_and(|revision| revision == WITH_BATCHES);
        }
        if request.method != "tools/call" {
            return Ok(Response::Now(Some(self.service.answer(request, era, text)?)));
        }
        let (invocation, mut metadata) = (self.service.invocation(request, era, text)?, Metadata::new());
        request.params.meta.add_trace_context(&mut metadata);
        let call = (self.begin)(invocation.spec, metadata).map_err(|status| Failure::refusal(&status))?;
        let call = self.service.begin(call, invocation);
        let ticket = self.in_flight.add("", request.id, call.context())?;
        Ok(Response::Later(run(call, ticket, self.service.permits.clone(), self.output.clone()).boxed()))
    }
}

enum Response {
    Now(Option<Vec<u8>>),
    Later(Pending),
}

impl Response {
    fn failure(id: Option<&str>, failure: &Failure) -> Self {
        Self::Now(Some(failure.to_message(id)))
    }

    fn into_future(self) -> Pending {
        match self {
            Self::Now(message) => ready(message).boxed(),
            Self::Later(pending) => pending,
        }
    }
}

async fn run(
    mut call: ToolCall,
    ticket: Ticket,
    permits: Arc<Semaphore>,
    output: mpsc::Sender<Vec<u8>>,
) -> Option<Vec<u8>> {
    // A call that is over before its turn still passes through the interceptors, but not the handler.
    let _permit = tokio::select! {
        biased;
        permit = permits.acquire() => permit.ok(),
        () = call.context().cancelled() => None,
    };
    loop {
        match (call.next().await, ticket.is_cancelled()) {
            (Step::Progress(lines), false) => drop(output.send(lines).await),
            (Step::Progress(_), true) => {}
            (Step::End(ended), cancelled) => return (!cancelled).then_some(ended.message),
        }
    }
}

/// If the output is closed, `serve` learns of it from the writer.
async fn send(output: &mpsc::Sender<Vec<u8>>, message: Option<Vec<u8>>) {
    if let Some(mut line) = message {
        line.push(b'\n');
        let _ = output.send(line).await;
    }
}
