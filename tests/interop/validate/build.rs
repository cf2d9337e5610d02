fn main() -> procframe_codegen::Result<()> {
    println!("cargo::rerun-if-env-changed=BUF_VALIDATE_INCLUDE");
    let rules = std::env::var("BUF_VALIDATE_INCLUDE").expect("server.sh sets BUF_VALIDATE_INCLUDE");
    procframe_codegen::Builder::new()
        .expose("all")
        .compile(["proto/signup/v1/signup.proto", "proto/table/v1/table.proto"], ["proto", &rules])
}
