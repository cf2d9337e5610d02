fn main() -> procframe_codegen::Result<()> {
    let files = [
        "forge/v1/forge.proto",
        "forge/v1/config.proto",
        "forge/library/v1/library.proto",
        "forge/library/v1/config.proto",
        "forge/mail/v1/config.proto",
        "forge/rival/v1/config.proto",
        "forge/rules/v1/rules.proto",
        "forge/rules/v1/config.proto",
    ];
    procframe_codegen::Builder::new()
        .expose("all")
        .keep_unknown_fields(".forge.rules.v1.Owner")
        .compile(files, ["proto"])
}
