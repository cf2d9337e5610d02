use std::fmt::Write as _;
use std::path::{Path, PathBuf};

use prost::Message as _;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const INCLUDES: [&str; 2] = ["../../tests/testkit/proto", "../../proto"];
const BENCH: &str = "bench/v1/bench.proto";
const PROBE: &str = "testkit/v1/probe.proto";

fn main() -> Result {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    println!("cargo::rerun-if-changed={}", INCLUDES[0]);

    let descriptors = protox::compile([BENCH, PROBE], INCLUDES)?;
    let encoded = descriptors.encode_to_vec();
    pbjson_build::Builder::new().register_descriptors(&encoded)?.build(&[".bench", ".testkit.v1.Tick"])?;
    tonic_prost_build::configure().generate_default_stubs(true).compile_fds(descriptors)?;

    std::fs::write(out.join("bench.binpb"), protox::compile([BENCH], INCLUDES)?.encode_to_vec())?;
    connectrpc_build::Config::new()
        .descriptor_set(out.join("bench.binpb"))
        .files(&[BENCH])
        .emit_rerun_directives(false)
        .include_file("_connectrpc.rs")
        .compile()?;

    wide(&out, 20)?;
    wide(&out, 200)
}

/// A service of `methods` commented methods, each with a request and a response of its own, after
/// an `Echo` like the benchmark's.
fn wide(out: &Path, methods: usize) -> Result {
    let mut service = String::from("  rpc Echo(Small) returns (Small);\n");
    let mut messages = String::from("message Small { string text = 1; int32 count = 2; }\n");
    for n in 1..methods {
        writeln!(
            service,
            "  // Does the work of method {n}.\n  rpc Method{n}(Request{n}) returns (Response{n});"
        )?;
        for kind in ["Request", "Response"] {
            let fields = ["string name", "int64 size", "bool force", "repeated string tags", "Small small"];
            writeln!(messages, "message {kind}{n} {{")?;
            for (field, number) in fields.iter().zip(1..) {
                writeln!(messages, "  // What field {number} is for.\n  {field} = {number};")?;
            }
            writeln!(messages, "}}")?;
        }
    }
    let folder = out.join(format!("wide{methods}"));
    std::fs::create_dir_all(&folder)?;
    let schema =
        format!("syntax = \"proto3\";\npackage bench.v1;\nservice BenchService {{\n{service}}}\n{messages}");
    // Writing it anew would make cargo run this script at every build.
    if std::fs::read_to_string(folder.join("wide.proto")).ok().as_ref() != Some(&schema) {
        std::fs::write(folder.join("wide.proto"), schema)?;
    }
    let builder = procframe_codegen::Builder::new().expose("all").partial("all").client(false);
    Ok(builder.out_dir(folder.join("rust")).compile(["wide.proto"], [folder])?)
}
