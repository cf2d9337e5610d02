fn main() -> procframe_codegen::Result<()> {
    // Generated apart, so that it is no part of the testkit program's schema.
    let feed = std::path::Path::new(&std::env::var_os("OUT_DIR").unwrap_or_default()).join("feed");
    procframe_codegen::Builder::new()
        .expose("all")
        .client(false)
        .out_dir(feed)
        .compile(["feed/v1/feed.proto"], ["proto"])?;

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
