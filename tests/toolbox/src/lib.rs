//! The services of the `toolbox` program. Their behaviour is in the comments of their schema.

procframe::include_protos!();

use std::time::Duration;

use procframe::{Context, Error, Receiver, Result, Router, Sender, prost_types};

use self::toolbox::v1::{
    BackstageService, BackstageServiceServer, Note, NoteService, NoteServiceServer, OddService,
    OddServiceServer, SuiteService, SuiteServiceServer,
};

/// These services and testkit's, with no interceptor.
pub fn router() -> Router {
    testkit::router()
        .service(OddServiceServer::new(Tools))
        .service(NoteServiceServer::new(Tools))
        .service(BackstageServiceServer::new(Tools))
        .service(SuiteServiceServer::new(Tools))
}

struct Tools;

fn note(text: &str) -> Note {
    Note { text: text.to_owned(), kind: 0 }
}

impl OddService for Tools {
    async fn print(&self, _cx: &Context, request: Note) -> Result<Note> {
        println!("{}", request.text);
        std::process::Command::new("/bin/sh").args(["-c", "read line; echo child read [$line]"]).status()?;
        Ok(request)
    }

    async fn seconds(&self, _cx: &Context, request: prost_types::Duration) -> Result<i32> {
        Ok(request.seconds.try_into()?)
    }

    async fn strings(&self, _cx: &Context, mut strings: Receiver<String>, out: Sender<String>) -> Result<()> {
        while let Some(string) = strings.receive().await? {
            out.send(string).await?;
        }
        Ok(())
    }

    async fn future(&self, _cx: &Context, (): ()) -> Result<Note> {
        Ok(Note { kind: 7, ..note("") })
    }
}

impl NoteService for Tools {}

impl BackstageService for Tools {}

impl SuiteService for Tools {
    async fn simple_text(&self, _cx: &Context, (): ()) -> Result<Note> {
        Ok(note("some text"))
    }

    async fn error_handling(&self, _cx: &Context, (): ()) -> Result<Note> {
        Err(Error::failed_precondition("this tool always fails"))
    }

    async fn tool_with_progress(&self, _cx: &Context, (): (), out: Sender<Note>) -> Result<()> {
        for text in ["one", "two", "three"] {
            out.send(note(text)).await?;
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }

    async fn logging_tool(&self, _cx: &Context, (): ()) -> Result<Note> {
        eprintln!("the logging tool was called");
        Ok(note("logged"))
    }

    async fn streaming_elicitation(&self, cx: &Context, (): (), out: Sender<Note>) -> Result<()> {
        self.tool_with_progress(cx, (), out).await
    }
}
