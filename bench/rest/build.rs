#[path = "src/templates.rs"]
mod templates;

use std::fmt::Write as _;
use std::path::PathBuf;

/// A service of 20 bindings and one of 2,000, with 20 to a method.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut schema = String::from(
        "syntax = \"proto3\";\npackage wide;\nimport \"google/api/annotations.proto\";\n\
         message Small { string name = 1; }\n",
    );
    for count in [20, 2000] {
        writeln!(schema, "service Of{count} {{")?;
        for (n, bindings) in templates::templates(count).chunks(20).enumerate() {
            let rules =
                Vec::from_iter(bindings.iter().map(|(verb, template)| format!("{verb}: {template:?}")));
            let more =
                String::from_iter(rules[1..].iter().map(|rule| format!(" additional_bindings {{ {rule} }}")));
            writeln!(
                schema,
                "rpc Method{n}(Small) returns (Small) {{ option (google.api.http) = {{ {}{more} }}; }}",
                rules[0]
            )?;
        }
        writeln!(schema, "}}")?;
    }
    let folder = PathBuf::from(std::env::var("OUT_DIR")?);
    // Writing it anew would make cargo run this script at every build.
    if std::fs::read_to_string(folder.join("wide.proto")).ok().as_ref() != Some(&schema) {
        std::fs::write(folder.join("wide.proto"), schema)?;
    }
    let builder = procframe_codegen::Builder::new().expose("all").partial("all").client(false);
    Ok(builder.compile(["wide.proto"], [folder])?)
}
