use std::error::Error;
use std::path::Path;
use std::{env, fs};

use procframe_codegen::Builder;

fn main() -> Result<(), Box<dyn Error>> {
    if env::var_os("CARGO_FEATURE_WIDE").is_some() {
        wide(&Path::new(&env::var("OUT_DIR")?).join("wide"))?;
    }
    Ok(Builder::new().client(false).compile(["showcase/v1/showcase.proto"], ["proto"])?)
}

/// Generates 25 services of 20 methods, each with a request of its own, and an app that serves them.
fn wide(folder: &Path) -> Result<(), Box<dyn Error>> {
    let mut proto = "syntax = \"proto3\"; package wide;\nmessage Reply { string text = 1; }\n".to_owned();
    let (mut handlers, mut app) = (String::new(), "App::new(\"wide\")".to_owned());
    for service in 0..25 {
        let mut methods = String::new();
        handlers += &format!("impl wide::Area{service} for Handler {{");
        for n in service * 20..service * 20 + 20 {
            proto += &format!(
                "message Request{n} {{\n// What to find.\nstring name = 1; int64 id = 2; repeated string tags = 3; \
                 Reply parent = 4; }}\n"
            );
            methods += &format!("// Finds a thing of kind {n}.\nrpc Find{n}(Request{n}) returns (Reply);\n");
            handlers += &format!(
                "async fn find{n}(&self, _: &Context, request: wide::Request{n}) -> Result<wide::Reply> {{
                    Ok(wide::Reply {{ text: request.name }})
                }}"
            );
        }
        proto += &format!("service Area{service} {{\n{methods}}}\n");
        handlers += "}";
        app += &format!(".service(wide::Area{service}Server::new(Handler))");
    }
    fs::create_dir_all(folder)?;
    fs::write(folder.join("wide.proto"), proto)?;
    fs::write(folder.join("app.rs"), format!("{handlers}\nfn app() -> App {{ {app} }}\n"))?;
    let builder = Builder::new().expose("all").client(false).out_dir(folder.join("generated"));
    Ok(builder.compile(["wide.proto"], [folder])?)
}
