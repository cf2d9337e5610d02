//! A service that ends a call in whichever way its caller asks, and the one interceptor that watches it.
//! Both write what they see to a journal, which the test reads.

procframe::include_protos!();

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex};

use self::matrix::v1::{MatrixService, MatrixServiceServer, Script};
use procframe::{
    Conn, Context, Decorator, Error, Limits, Message, Next, Receiver, Result, Router, Sender, Status,
    interceptor,
};

/// The text of the unclassified error and of the panic.
pub const SECRET: &str = "the password is hunter2";

const MAX_SEND_BYTES: usize = 4096;

/// The coded error, with everything that a status can carry to every caller.
pub fn coded() -> Status {
    Status::conflict("100% taken: ☃")
        .with_retryable(true)
        .with_reason("TAKEN")
        .with_violation("words[1]", "is taken")
        .with_violation("cell", "is too")
}

/// The service behind the interceptor.
pub fn router(journal: &Path) -> Result<Router> {
    let journal = Journal(Arc::new(File::options().create(true).append(true).open(journal)?));
    let service = MatrixServiceServer::new(Obedient(journal.clone()));
    let router = Router::new().limits(Limits::default().with_max_send_bytes(MAX_SEND_BYTES));
    Ok(router.service(service).intercept(interceptor::from_fn(|conn: Conn, next: Next| async move {
        let (transport, marks) = (conn.context().transport(), Marks::default());
        let result = next.run(conn.decorate(marks.clone())).await;
        let code = result.as_ref().map_or_else(|error| error.code().as_str(), |()| "ok");
        journal.write(&marks.cell.lock().unwrap(), &format!("ended {code} on {transport}"));
        result
    })))
}

#[derive(Clone)]
struct Journal(Arc<File>);

impl Journal {
    fn write(&self, cell: &str, event: &str) {
        (&*self.0).write_all(format!("{cell}: {event}\n").as_bytes()).unwrap();
    }
}

/// Adds `<` to each word on its way in, and `>` on its way out.
#[derive(Clone, Default)]
struct Marks {
    cell: Arc<Mutex<String>>,
}

fn mark(message: &mut Message, mark: char) -> &Script {
    let script = message.downcast_mut::<Script>().unwrap();
    script.words.iter_mut().for_each(|word| word.push(mark));
    script
}

impl Decorator for Marks {
    async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
        let mut request = inner.receive().await?;
        if let Some(request) = &mut request {
            self.cell.lock().unwrap().clone_from(&mark(request, '<').cell);
        }
        Ok(request)
    }

    async fn send(&self, inner: &Conn, mut response: Message) -> Result<()> {
        mark(&mut response, '>');
        inner.send(response).await
    }
}

struct Obedient(Journal);

/// Notes that a handler which was hanging has been dropped.
struct Hanging<'a>(&'a Journal, &'a str);

impl Drop for Hanging<'_> {
    fn drop(&mut self) {
        self.0.write(self.1, "dropped");
    }
}

impl Obedient {
    async fn obey(&self, cell: &str, word: &str) -> Result<String> {
        // These match only once the interceptor has marked them.
        match word {
            "!coded<" => Err(coded().into()),
            "!plain<" => Err(std::io::Error::other(SECRET).into()),
            "!panic<" => panic!("{SECRET}"),
            "!huge<" => Ok("x".repeat(MAX_SEND_BYTES)),
            "!hang<" => {
                let _hanging = Hanging(&self.0, cell);
                self.0.write(cell, "hanging");
                std::future::pending().await
            }
            word if word.ends_with('<') => Ok(word.to_owned()),
            word => Err(Error::data_loss(format!("the interceptor missed {word:?}"))),
        }
    }

    async fn gather(&self, script: Script, reply: &mut Script) -> Result<()> {
        for word in &script.words {
            reply.words.push(self.obey(&script.cell, word).await?);
        }
        Ok(())
    }

    async fn stream(&self, script: Script, out: &Sender<Script>) -> Result<()> {
        for word in &script.words {
            out.send(Script { words: vec![self.obey(&script.cell, word).await?], ..Default::default() })
                .await?;
        }
        Ok(())
    }
}

impl MatrixService for Obedient {
    async fn unary(&self, _cx: &Context, script: Script) -> Result<Script> {
        let mut reply = Script::default();
        self.gather(script, &mut reply).await?;
        Ok(reply)
    }

    async fn client_stream(&self, _cx: &Context, mut scripts: Receiver<Script>) -> Result<Script> {
        let mut reply = Script::default();
        while let Some(script) = scripts.receive().await? {
            self.gather(script, &mut reply).await?;
        }
        Ok(reply)
    }

    async fn server_stream(&self, _cx: &Context, script: Script, out: Sender<Script>) -> Result<()> {
        self.stream(script, &out).await
    }

    async fn bidi(&self, _cx: &Context, mut scripts: Receiver<Script>, out: Sender<Script>) -> Result<()> {
        while let Some(script) = scripts.receive().await? {
            self.stream(script, &out).await?;
        }
        Ok(())
    }
}
