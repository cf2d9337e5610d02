//! `FORGE_MODE` puts the program together in another way.

mod rules;

procframe::include_protos!();

mod lifecycle;

use forge::mail::v1::Mail;
use forge::v1::*;
use procframe::app::Builtin;
use procframe::prost_types::Struct;
use procframe::{App, Conn, Context, Error, Interceptor, Next, Receiver, Result, Sender, clap, interceptor};

struct Echo;

async fn echo<T: procframe::prost::Message + Clone + 'static>(
    mut input: Receiver<T>,
    out: Sender<T>,
) -> Result<()> {
    while let Some(request) = input.receive().await? {
        out.send(request).await?;
    }
    Ok(())
}

impl PullService for Echo {
    async fn list(&self, _: &Context, request: ListRequest) -> Result<ListRequest> {
        Ok(request)
    }

    async fn each(&self, _: &Context, input: Receiver<ListRequest>, out: Sender<ListRequest>) -> Result<()> {
        echo(input, out).await
    }

    async fn old(&self, _: &Context, request: ListRequest) -> Result<ListRequest> {
        Ok(request)
    }

    async fn purge(&self, _: &Context, request: ListRequest) -> Result<ListRequest> {
        Ok(request)
    }
}

impl SchemaService for Echo {
    async fn clash(&self, _: &Context, request: Flags) -> Result<Flags> {
        Ok(request)
    }
}

impl OddService for Echo {
    async fn help(&self, _: &Context, request: Kinds) -> Result<Kinds> {
        Ok(request)
    }

    async fn text(&self, _: &Context, input: Receiver<String>, out: Sender<String>) -> Result<()> {
        echo(input, out).await
    }

    async fn object(&self, _: &Context, request: Struct) -> Result<Struct> {
        Ok(request)
    }

    async fn first(&self, _: &Context, mut input: Receiver<Flags>) -> Result<Flags> {
        Ok(input.receive().await?.unwrap_or_default())
    }

    async fn block(&self, _: &Context, (): (), out: Sender<()>) -> Result<()> {
        let forever = || loop {
            std::thread::park();
        };
        let pooled = std::env::var_os("FORGE_POOL").map(|_| tokio::task::spawn_blocking(forever));
        out.send(()).await?;
        match pooled {
            Some(pooled) => pooled.await?,
            None => forever(),
        }
    }
}

/// With `FORGE_TRACE`, says on stderr that it ran and how the call ended.
fn mark(name: &'static str) -> impl Interceptor {
    std::env::var_os("FORGE_TRACE").map(|_| {
        interceptor::from_fn(move |conn: Conn, next: Next| async move {
            let result = next.run(conn).await;
            eprintln!("{name}: {:?}", result.as_ref().map_err(Error::code));
            result
        })
    })
}

fn whole(app: App) -> App {
    app.intercept(mark("outer"))
        .service_with(|(config, _): (Config, Mail)| async move {
            u32::try_from(config.seats)?;
            Ok(PullServiceServer::new(Echo))
        })
        .intercept_for_with("/forge.v1.PullService/List", |_: Config| async { Ok(mark("scoped")) })
        .intercept_with(|()| async { Ok(mark("inner")) })
        .intercept_remote(mark("remote"))
        .service(SchemaServiceServer::new(Echo))
        .service(OddServiceServer::new(Echo))
        .rename(Builtin::Schema, "describe")
        .command(clap::Command::new("debug").about("Print the config with Debug"), |run| async move {
            println!("{:?}", run.config::<(Config, Mail)>()?);
            Ok(())
        })
        .command(
            clap::Command::new("top")
                .about("List the first N")
                .args([clap::arg!(<N>), clap::arg!(-h - -human)]),
            |run| async move {
                let limit = run.matches().get_one::<String>("N").ok_or("no N")?.parse()?;
                let client = PullServiceClient::new(run.into_channel().await?);
                let listed = client.list(ListRequest { limit, ..Default::default() }).await;
                println!("{}", listed.map_err(|error| error.into_status())?.limit);
                Ok(())
            },
        )
}

// One thread, on which nothing can rescue a handler that blocks.
#[tokio::main(flavor = "current_thread")]
async fn main() -> std::process::ExitCode {
    let app = App::new("forge").version("1.2.3");
    let app = match std::env::var("FORGE_MODE").as_deref() {
        Ok("client") => app.remote_service(&PULL_SERVICE).without(Builtin::Completions),
        Ok("lifecycle") => lifecycle::app(app),
        Ok("twice") => whole(app).remote_service(&PULL_SERVICE),
        Ok("rival") => whole(app).config::<forge::rival::v1::Rival>(),
        Ok("taken") => whole(app).command(clap::Command::new("repo"), |_| async { Ok(()) }),
        Ok(mode) if mode.starts_with("rules") => rules::app(app, mode),
        _ => whole(app),
    };
    app.run().await
}
