//! Runs one command's call, in this process or through a channel.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{self, Poll};
use std::time::Duration;

use clap::ArgMatches;
use futures_util::{Stream, StreamExt as _, stream};

use super::arguments::Source;
use super::format::Printer;
use super::globals::Globals;
use super::interrupt::Interrupt;
use super::request::FieldOverrides;
use super::request_stream::{RequestDecoder, Requests};
use super::stdout::{self, Closed, Stdout};
use super::tree::Target;
use crate::codec::Json;
use crate::schema::subset;
use crate::transport::{Call, Responder, Running};
use crate::{Code, Limits, Message, Status};

/// How long a call that was cut short waits for a reader to take the last of its output.
const FINAL_FLUSH_TIMEOUT: Duration = Duration::from_millis(500);

/// A command whose arguments have been parsed and validated. Nothing has been built for it yet.
pub(crate) struct Prepared {
    input: Input,
    printer: Printer,
    streaming: bool,
    /// What remains, after reading the request, of `--timeout`.
    pub timeout: Option<Duration>,
}

enum Input {
    One(Message),
    Stdin(RequestDecoder),
}

impl Prepared {
    pub fn new(target: Target, matches: &ArgMatches, json: Json, limits: Limits) -> Result<Self, Status> {
        let (globals, ty, shape) = (Globals(matches), target.spec.request_type(), target.spec.shape());
        let limits = globals.limits(limits);
        let json = json.max_depth(limits.max_depth());
        target.spec.schema().register();
        for ty in [ty, target.spec.response_type()] {
            Json::prepare(ty, &subset::of(ty)?);
        }
        let mut source = Source::new(target, json, limits, globals.timeout());
        let overrides = FieldOverrides::new(target, matches, &mut source)?;
        let input = if shape.streams_requests() {
            globals.refuse(&["json"], "is not for this command, which reads its requests from stdin")?;
            Input::Stdin(RequestDecoder { ty, json, limits, overrides })
        } else {
            if let Some(flag) = &overrides.own_flag {
                globals.refuse(
                    &["json"],
                    &format!("gives the whole request, so it cannot be used with --{flag}"),
                )?;
            }
            let whole = globals.last::<String>("json").map(|text| source.request(ty, text)).transpose()?;
            let request = overrides.apply(whole)?;
            limits.check_received(request.encoded_len())?;
            Input::One(request)
        };
        let printer = Printer::new(globals.format(), target.spec, json, limits);
        Ok(Self { input, printer, streaming: shape.streams_responses(), timeout: source.timeout })
    }

    /// Runs `call` to its end, and waits until its responses are written.
    pub async fn run(self, call: Call, remote: bool) -> Result<(), Status> {
        let (interrupt, listening) = Interrupt::listen();
        let stdout = Arc::new(Stdout::default());
        let responses = StdoutResponder {
            printer: self.printer,
            text: Vec::new(),
            stdout: stdout.clone(),
            count: Arc::default(),
            only: !self.streaming,
        };
        let running = match self.input {
            Input::One(request) => call.run(stream::iter([Ok(request)]), responses),
            Input::Stdin(decoder) if remote && self.streaming => {
                let requests =
                    after_replies(Requests::new(decoder, interrupt.clone())?, responses.count.clone());
                call.run(Box::pin(requests), responses)
            }
            Input::Stdin(decoder) => call.run(Requests::new(decoder, interrupt.clone())?, responses),
        };
        let cx = running.context().clone();
        let result = drive(running, &stdout, &interrupt, self.streaming).await;

        let cut_short = interrupt.check().is_err() || cx.remaining().is_some_and(|left| left.is_zero());
        let cut_short = cut_short && result.is_err();
        if cut_short {
            interrupt.end_process_from_now(listening);
        }
        tokio::select! {
            biased;
            written = poll_fn(|task| stdout.poll_finish(task)) => result.and(written.or_else(Closed::into_result)),
            () = tokio::time::sleep(FINAL_FLUSH_TIMEOUT), if cut_short => result,
            status = interrupt.pressed(), if !cut_short => Err(status),
        }
    }
}

/// Holds a bad line's error back until the server has answered the lines before it, as a handler in
/// this process would have, or has fallen silent. The error cancels the call, and those answers with it.
fn after_replies(requests: Requests, replies: Arc<AtomicU64>) -> impl Stream<Item = Result<Message, Status>> {
    const STEP: Duration = Duration::from_millis(10);
    const SILENCE: Duration = Duration::from_secs(2);
    requests.zip(stream::iter(0..)).then(move |(request, sent)| {
        let replies = request.is_err().then(|| replies.clone());
        async move {
            let (mut seen, mut silent) = (0, Duration::ZERO);
            while let Some(replies) = replies.as_ref().filter(|_| seen < sent && silent < SILENCE) {
                tokio::time::sleep(STEP).await;
                let before = std::mem::replace(&mut seen, replies.load(Ordering::Relaxed));
                silent = if seen == before { silent + STEP } else { Duration::ZERO };
            }
            request
        }
    })
}

/// Polls the call, and cancels it on Ctrl-C or when stdout closes.
async fn drive(
    running: Running<()>,
    stdout: &Stdout,
    interrupt: &Interrupt,
    streaming: bool,
) -> Result<(), Status> {
    let mut running = pin!(running);
    let closed = tokio::select! {
        biased;
        outcome = &mut running => return outcome.result,
        // Polled whenever the call has to wait, which is when gathered messages must go out.
        closed = poll_fn(|task| stdout.poll_closed(task)) => closed,
        () = stdout::reader_left(), if streaming => Closed::ReaderLeft,
        status = interrupt.pressed() => Closed::Failed(status),
    };
    let result = closed.into_result();
    running.context().cancel(result.clone().err().unwrap_or_else(|| Status::canceled("stdout was closed")));
    match running.await.result {
        Err(status) if status.code() != Code::Canceled => Err(status),
        _ => result,
    }
}

struct StdoutResponder {
    printer: Printer,
    text: Vec<u8>,
    stdout: Arc<Stdout>,
    count: Arc<AtomicU64>,
    only: bool,
}

impl Responder for StdoutResponder {
    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        self.stdout.poll_ready(cx).map(Ok)
    }

    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        self.printer.print(message, &mut self.text)
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        if !self.only {
            self.prepare(&message)?;
        }
        self.stdout.push(&self.text, self.only);
        self.count.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}
