fn main() -> procframe_codegen::Result<()> {
    println!("cargo::rerun-if-env-changed=CONFORMANCE_PROTO");
    let include =
        std::env::var("CONFORMANCE_PROTO").expect("build this through ./run, which installs the schemas");
    let files = ["client_compat", "server_compat", "service"]
        .map(|name| format!("connectrpc/conformance/v1/{name}.proto"));
    procframe_codegen::Builder::new().expose("all").partial("all").compile(files, [include])
}
