//! Compiles and runs the Rust examples in the manual.

macro_rules! page {
    ($module:ident, $file:literal) => {
        #[doc = include_str!(concat!("../../../docs/", $file))]
        mod $module {}
    };
}

page!(cli, "cli.md");
page!(config, "config.md");
page!(envelope, "envelope.md");
page!(errors, "errors.md");
page!(generator, "generator.md");
page!(handlers, "handlers.md");
page!(interceptors, "interceptors.md");
page!(json, "json.md");
page!(trpc, "trpc.md");
page!(writing_interceptors, "writing-interceptors.md");
page!(websocket, "websocket.md");
page!(clients, "clients.md");
page!(deployment, "deployment.md");
