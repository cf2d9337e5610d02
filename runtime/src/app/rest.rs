//! REST in `serve`, and the `openapi` command.

use super::extension::Extension;
use super::router_config::programming_error;
use super::{App, Builtin, Invocation};
use crate::Result;
use crate::transport::cli::print;
use crate::transport::rest::Rest;

impl App {
    /// Makes `serve` answer at the schema's `google.api.http` bindings and at `/openapi.json`, and adds the
    /// command `openapi`, which prints that document.
    ///
    /// The document repeats the app's [`version`](App::version) and [`about`](App::about).
    pub fn rest(mut self, rest: Rest) -> Self {
        let mounted = rest.clone();
        self.mounts.push(Box::new(|app, server| server.mount(described(mounted, app))));
        self.extensions.push(Extension {
            builtin: Builtin::OpenApi,
            describe: |command| command.about("Print the OpenAPI document of the REST routes"),
            makes_calls: false,
            action: Box::new(move |invocation| {
                Box::pin(std::future::ready(print_document(rest, &invocation)))
            }),
        });
        self
    }
}

fn described(rest: Rest, app: &App) -> Rest {
    rest.or_described(&app.name, app.version.as_deref(), app.about.as_deref())
}

fn print_document(rest: Rest, Invocation { app, .. }: &Invocation) -> Result<()> {
    // A program with no handler is a client, and describes the services that it calls.
    let serves = app.services.iter().any(|service| service.has_handler);
    let services = app.services.iter().filter(|service| service.has_handler == serves);
    let document =
        described(rest, app).openapi(services.map(|service| service.spec)).map_err(programming_error)?;
    Ok(print((document + "\n").as_bytes())?)
}
