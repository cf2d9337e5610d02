//! Runs one command's call, in this process or through a channel.

use std::future::poll_fn;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use clap::ArgMatches;
use futures_util::{Stream, StreamExt as _, stream};

use super::arguments::Source;
use super::conventions::Conventions;
use super::download::Download;
use super::globals::Globals;
use super::interrupt::Interrupt;
use super::output::{Items, Printer, Style};
use super::pages::Pages;
use super::progress::Progress;
use super::request::FieldOverrides;
use super::request_stream::{RequestDecoder, Requests};
use super::responses::{Output, Rendering, Responses};
use super::tree::Target;
use super::upload::Upload;
use super::writer::{Closed, Sink, Writer};
use super::{Settings, method_flags};
use crate::codec::Json;
use crate::schema::subset;
use crate::text::process::Process;
use crate::transport::Call;
use crate::{Limits, Message, Status};

/// How long a call that was cut short waits for a reader to take the last of its output.
const FINAL_FLUSH_TIMEOUT: Duration = Duration::from_millis(500);

/// A command whose arguments have been parsed and validated. Nothing has been built for it yet.
pub(crate) struct Prepared {
    work: Work,
    streaming: bool,
    /// What remains, after reading the request, of `--timeout`.
    timeout: Option<Duration>,
}

enum Work {
    Call(Input, Rendering),
    Pages(Box<Pages>),
}

enum Input {
    One(Message),
    Stdin(Box<RequestDecoder>),
    Upload(Box<Upload>),
}

impl Prepared {
    pub fn new(
        target: Target,
        matches: &ArgMatches,
        settings: &Settings,
        json: Json,
        limits: Limits,
    ) -> Result<Self, Status> {
        let (globals, streaming) = (Globals(matches), target.spec.shape().streams_responses());
        let limits = globals.limits(limits);
        let json = json.max_depth(limits.max_depth());
        target.spec.schema().register();
        for ty in [target.spec.request_type(), target.spec.response_type()] {
            Json::prepare(ty, &subset::of(ty)?);
        }
        let style = Style::new(globals, settings, &target.command.path.join(" "), json);
        let printer = |items| Printer::new(&style, &subset::of(target.spec.response_type())?, items);

        let mut source = Source::new(target, globals, json, limits);
        let input = Input::new(target, globals, settings, &mut source)?;
        let paginates = ["paginate", "max-items"].into_iter().find(|name| globals.has(name));
        let work = match (paginates, globals.last::<PathBuf>("download")) {
            (Some(flag), _) => {
                globals.refuse(&["download"], &format!("cannot be used with --{flag}"))?;
                let (Some(paging), Input::One(first)) = (method_flags::paging(target)?, input) else {
                    return Err(method_flags::refusal(flag, target));
                };
                let max_items = globals.last("max-items").copied();
                Work::Pages(Box::new(Pages {
                    first,
                    paging,
                    max_items,
                    printer: printer(Items::Pages)?,
                    limits,
                }))
            }
            (None, Some(path)) => {
                globals.refuse(&["fields"], "cannot be used with --download, which writes only the data")?;
                let field = method_flags::download_field(target)?
                    .ok_or_else(|| method_flags::refusal("download", target))?;
                Work::Call(input, Rendering::Data(Download::begin(path, field)?))
            }
            (None, None) => {
                let printer = printer(if streaming { Items::Stream } else { Items::One })?;
                Work::Call(input, Rendering::Text(Box::new(printer), limits))
            }
        };
        Ok(Self { work, streaming, timeout: source.timeout })
    }

    /// Runs the command to its end, and waits until its output is written. `begin` makes each call.
    pub async fn run(self, begin: impl Fn() -> Call + Sync, remote: bool) -> Result<(), Status> {
        let (interrupt, listening) = Interrupt::listen();
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let left = || Some(deadline?.saturating_duration_since(Instant::now()));
        let begin = || left().into_iter().fold(begin(), Call::timeout);
        let (destination, progress) = match &self.work {
            Work::Call(_, Rendering::Data(download)) => {
                (download.destination.clone(), download.progress.clone())
            }
            Work::Call(Input::Upload(upload), _) => (None, upload.progress.clone()),
            Work::Call(..) => (None, Progress::default()),
            Work::Pages(_) => (None, Pages::progress()),
        };
        let sink = destination.clone().map_or_else(|| Sink::Stdout(Process::current()), Sink::File);
        let output = Output { writer: Writer::new(sink), interrupt, progress };
        let result = match self.work {
            Work::Pages(pages) => pages.run(begin, &output).await,
            Work::Call(input, rendering) => {
                call(begin(), input, rendering, &output, self.streaming, remote).await
            }
        };
        output.progress.clear();

        let cut_short = output.interrupt.check().is_err() || left().is_some_and(|left| left.is_zero());
        let cut_short = cut_short && result.is_err();
        if cut_short {
            output.interrupt.end_process_from_now(listening);
        }
        let result = tokio::select! {
            biased;
            written = poll_fn(|task| output.writer.poll_finish(task)) => result.and(written.or_else(Closed::into_result)),
            () = tokio::time::sleep(FINAL_FLUSH_TIMEOUT), if cut_short => result,
            status = output.interrupt.pressed(), if !cut_short => Err(status),
        };
        destination.into_iter().fold(result, |result, file| file.finish(result))
    }
}

impl Input {
    fn new(
        target: Target,
        globals: Globals<'_>,
        settings: &Settings,
        source: &mut Source,
    ) -> Result<Self, Status> {
        let (ty, limits) = (target.spec.request_type(), source.limits);
        let conventions = Conventions::of(target, settings)?;
        let overrides = FieldOverrides::new(target, globals.0, conventions.as_ref(), source)?;
        // `supplied` is a field that is set later.
        let from_flags = |supplied: &str| {
            let request = overrides.apply(None)?;
            let is_given = |name: &str| name == supplied || overrides.sets(name);
            conventions.iter().try_for_each(|it| it.check_required(&request, is_given))?;
            Ok::<_, Status>(request)
        };
        if let Some(path) = globals.last::<PathBuf>("upload") {
            globals.refuse(&["json"], "cannot be used with --upload: give the other fields as flags")?;
            let field =
                method_flags::upload_field(target)?.ok_or_else(|| method_flags::refusal("upload", target))?;
            let data = crate::schema::flag_name(&field);
            if overrides.sets(&data) {
                return Err(Status::invalid_argument(format!(
                    "--{data} cannot be used with --upload, which sets it"
                )));
            }
            return Ok(Self::Upload(Box::new(Upload::open(path, from_flags(&data)?, field, limits)?)));
        }
        if target.spec.shape().streams_requests() {
            globals.refuse(&["json"], "is not for this command, which reads its requests from stdin")?;
            if let Some(flag) = &overrides.own_flag {
                return Err(Status::invalid_argument(format!(
                    "{flag} needs --upload FILE: without it, the requests come from stdin"
                )));
            }
            return Ok(Self::Stdin(Box::new(RequestDecoder {
                ty,
                json: source.json_options(),
                limits,
                overrides,
            })));
        }
        if let Some(flag) = &overrides.own_flag {
            globals
                .refuse(&["json"], &format!("gives the whole request, so it cannot be used with {flag}"))?;
        }
        let request = match globals.last::<String>("json") {
            Some(text) => overrides.apply(Some(source.request(ty, text)?))?,
            None => from_flags("")?,
        };
        limits.check_received(request.encoded_len())?;
        Ok(Self::One(request))
    }
}

async fn call(
    call: Call,
    input: Input,
    mut rendering: Rendering,
    output: &Output,
    streaming: bool,
    remote: bool,
) -> Result<(), Status> {
    let (when_empty, to_stdout) = match &mut rendering {
        Rendering::Text(printer, _) => (printer.when_empty(), true),
        Rendering::Data(download) => (Vec::new(), download.destination.is_none()),
    };
    let (count, interrupt) = (Arc::<AtomicU64>::default(), output.interrupt.clone());
    let writer = output.writer.clone();
    let responses = Responses { rendering, writer, count: count.clone(), only: !streaming, text: Vec::new() };
    let running = match input {
        Input::One(request) => call.run(stream::iter([Ok(request)]), responses),
        Input::Upload(upload) => call.run(upload.requests(interrupt)?, responses),
        Input::Stdin(decoder) if remote && streaming => {
            call.run(Box::pin(after_replies(Requests::new(*decoder, interrupt)?, count.clone())), responses)
        }
        Input::Stdin(decoder) => call.run(Requests::new(*decoder, interrupt)?, responses),
    };
    if output.drive(running, streaming && to_stdout).await?.is_some() && count.load(Ordering::Relaxed) == 0 {
        output.writer.push(&when_empty, true);
    }
    Ok(())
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
