//! A service with states, a task, a readiness check and roles. It says on stdout what it makes and closes.
//!
//! `FORGE_FAULT` lists the steps that go wrong.

use std::future::pending;

use procframe::app::{Shutdown, State};
use procframe::interceptor::{BearerAuth, RequireRole};
use procframe::prost_types::Struct;
use procframe::{App, Context, Receiver, Result, Sender, clap};

use crate::forge::v1::*;

struct Pool;
struct Cache;
struct Queue;

#[derive(Clone)]
struct User(String);

fn has_fault(step: &str) -> bool {
    std::env::var("FORGE_FAULT").is_ok_and(|faults| faults.split(',').any(|fault| fault == step))
}

fn step(name: &str) -> Result<()> {
    println!("{name}");
    if has_fault(name) { Err(format!("could not {name}").into()) } else { Ok(()) }
}

struct Odd;

impl OddService for Odd {
    async fn help(&self, cx: &Context, _: Kinds) -> Result<Kinds> {
        let user = cx.get::<User>().map_or("nobody", |user| &user.0);
        let camel_case = cx.until_draining(async { Ok(format!("{user} {}", cx.is_draining())) }).await?;
        Ok(Kinds { camel_case, ..Default::default() })
    }

    async fn text(&self, cx: &Context, _: Receiver<String>, out: Sender<String>) -> Result<()> {
        out.send("x".repeat(1 << 20)).await?;
        cx.draining().await;
        out.send(format!("draining: {}", cx.is_draining())).await
    }

    async fn object(&self, _: &Context, request: Struct) -> Result<Struct> {
        Ok(request)
    }

    async fn first(&self, _: &Context, _: Receiver<Flags>) -> Result<Flags> {
        Ok(Flags::default())
    }

    async fn block(&self, cx: &Context, (): (), out: Sender<()>) -> Result<()> {
        out.send(()).await?;
        cx.until_draining(pending()).await
    }
}

async fn work(_: State<Queue>, shutdown: Shutdown) -> Result<()> {
    assert!(!shutdown.is_draining() && !has_fault("panic"), "out of cheese");
    step("start task")?;
    shutdown.draining().await;
    if has_fault("hang") {
        pending::<()>().await;
    }
    // Long enough for a server that did not wait to close the states first.
    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    assert!(shutdown.is_draining());
    step("end task")
}

/// Does what the file `FORGE_READY` says.
async fn check(_: State<Pool>) -> Result<()> {
    let Some(path) = std::env::var_os("FORGE_READY") else { return Ok(()) };
    match std::fs::read_to_string(path)?.as_str() {
        "pass" => Ok(()),
        "hang" => pending().await,
        "panic" => panic!("out of cheese"),
        _ => Err("the pool is down".into()),
    }
}

pub fn app(app: App) -> App {
    let auth = BearerAuth::new(|token, _| async { Ok(Some(User(token))) });
    let require = RequireRole::new(|cx| cx.get::<User>().map(|user| [user.0.clone()]));
    let guarded =
        if has_fault("name") { "/forge.v1.OddService/Objet" } else { "/forge.v1.OddService/Object" };
    let app = app
        .state_with_close(
            |_: (Config, State<Pool>)| async { step("make cache").map(|()| Cache) },
            |_| async { step("close cache") },
        )
        .state_with_close(|()| async { step("make pool").map(|()| Pool) }, |_| async { step("close pool") })
        .state(|_: State<Pool>| async { step("make queue").map(|()| Queue) })
        .service_with(|_: (State<Cache>, State<Pool>)| async {
            step("make service").map(|()| OddServiceServer::new(Odd))
        })
        .service(SchemaServiceServer::new(crate::Echo))
        .local_identity(|()| async { Ok(User("admin".to_owned())) })
        .intercept_for("/forge.v1.OddService/First", require.role("admin"))
        .intercept_for(guarded, auth)
        .intercept_for(guarded, require.role("admin"))
        .task("work", work)
        .readiness(check)
        .command(clap::Command::new("own"), |run| async move {
            tokio::try_join!(run.state::<Pool>(), run.state::<Queue>())?;
            let client = OddServiceClient::new(run.into_channel().await?);
            step(&client.help(Kinds::default()).await?.camel_case)
        });
    match std::env::var("FORGE_FAULT").as_deref() {
        Ok("twice") => app.state(|()| async { Ok(Pool) }),
        Ok("missing") => app.task("lost", |_: State<u8>, _| async { Ok(()) }),
        Ok("cycle") => app.state(|_: State<u16>| async { Ok(0u8) }).state(|_: State<u8>| async { Ok(0u16) }),
        Ok("everywhere") => app.intercept(require.role("admin")),
        _ => app,
    }
}
