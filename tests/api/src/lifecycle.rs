//! States, tasks, readiness, the local identity, roles, the drain signal and a context for tests.

use std::time::Duration;

use procframe::app::{FromConfig, Invocation, Shutdown, State};
use procframe::interceptor::{Bundle, RequireRole};
use procframe::{App, Config, Context, ContextBuilder, Metadata, Result, ServiceSpec, SetupError};

use crate::{cloned, send, shared};

pub struct Pool;

pub fn app<C: Config + Clone, D: FromConfig>(app: App) -> App {
    cloned::<State<Pool>>();
    cloned::<Shutdown>();
    let _: &Pool = &State::new(Pool);
    app.state(|_: D| async { Ok(0u8) })
        .state_with_close(|_: (C, State<u8>)| async { Ok(Pool) }, |_: State<Pool>| async { Ok(()) })
        .local_identity(|_: (C, C, C, C, C, State<Pool>)| async { Ok(String::new()) })
        .readiness(|_: (C, State<Pool>)| async { Ok(()) })
        .task("work", |_: D, shutdown: Shutdown| async move {
            let (): () = shutdown.draining().await;
            let _: bool = shutdown.is_draining();
            Ok(())
        })
}

pub async fn command(run: Invocation) -> Result<State<Pool>> {
    send(run.state::<Pool>()).await
}

pub async fn drain(cx: &Context) -> Result<bool> {
    let (): () = send(cx.draining()).await;
    send(cx.until_draining(async { Ok(cx.is_draining()) })).await
}

pub fn roles() -> Bundle {
    cloned::<RequireRole>();
    let _ = RequireRole::new(|_: &Context| Some(["admin"]));
    RequireRole::new(|cx: &Context| cx.get::<Vec<String>>().cloned()).role("admin")
}

pub fn context(service: &'static ServiceSpec) -> Result<Context, SetupError> {
    shared::<ContextBuilder>();
    let builder: ContextBuilder = Context::builder(service, "Say");
    builder.metadata(Metadata::new()).value(0u8).timeout(Duration::ZERO).local(true).build()
}
