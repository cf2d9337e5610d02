fn main() -> procframe_codegen::Result<()> {
    // Generated apart, so that they are no part of the testkit program's schema.
    let apart = |folder| {
        let out = std::path::Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join(folder);
        procframe_codegen::Builder::new().expose("all").client(false).out_dir(out)
    };
    apart("feed").compile(["feed/v1/feed.proto"], ["proto"])?;
    apart("routing").partial("all").compile(["routing/v1/routing.proto"], ["proto"])?;

    procframe_codegen::Builder::new().expose("bench.v1").expose("testkit.v1.RouteService").compile(
        [
            "testkit/v1/probe.proto",
            "testkit/v1/route.proto",
            "testkit/v1/config.proto",
            "bench/v1/bench.proto",
        ],
        ["proto"],
    )
}
