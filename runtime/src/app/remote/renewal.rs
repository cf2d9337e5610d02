//! Runs a context's token command again, for a command such as `mcp` that outlives its token.

use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::app::context::token;
use crate::{Code, Conn, Interceptor, Next, Result, Status};

const MAX_AGE: Duration = Duration::from_secs(300);

pub(super) struct Renewal {
    command: String,
    /// Names the command in an error.
    source: String,
    /// The channel's own `authorization`. A call that has another keeps it.
    pub first: String,
    /// The current value and when it was made, unless the server has refused it.
    current: Mutex<Option<(String, Instant)>>,
}

impl Renewal {
    /// Runs `command` for the first time.
    pub fn new(command: &str, source: String) -> Result<Self, Status> {
        let first = fetch(command, &source)?;
        let current = Mutex::new(Some((first.clone(), Instant::now())));
        Ok(Self { command: command.to_owned(), source, first, current })
    }

    async fn bearer(&self) -> Result<String> {
        let mut current = self.current.lock().await;
        if let Some((bearer, _)) = current.as_ref().filter(|(_, made)| made.elapsed() < MAX_AGE) {
            return Ok(bearer.clone());
        }
        let (command, source) = (self.command.clone(), self.source.clone());
        let bearer = tokio::task::spawn_blocking(move || fetch(&command, &source)).await??;
        *current = Some((bearer.clone(), Instant::now()));
        Ok(bearer)
    }
}

fn fetch(command: &str, source: &str) -> Result<String, Status> {
    token::bearer(&token::from_command(command, source)?, source)
}

impl Interceptor for Renewal {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let mut metadata = conn.context().metadata().clone();
        if metadata.get("authorization") != Some(&self.first) {
            return next.run(conn).await;
        }
        let bearer = self.bearer().await?;
        metadata.insert("authorization", &bearer)?;
        let result = next.run(conn.with_metadata(metadata)).await;
        if result.as_ref().is_err_and(|error| error.code() == Code::Unauthenticated) {
            self.current.lock().await.take_if(|(current, _)| *current == bearer);
        }
        result
    }
}
