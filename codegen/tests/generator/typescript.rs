//! Names and refusals. `tests/interop/typescript` compiles and runs what is written.

use procframe_codegen::Builder;
use tempfile::TempDir;

use crate::{assert_has, generate, schema};

fn write(
    option: fn(Builder, String) -> Builder,
    builder: Builder,
    files: &[(&str, &str)],
) -> Result<String, String> {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("new/out.ts");
    let rust = generate(option(builder.rust(false), path.to_str().unwrap().to_owned()), files)?;
    assert!(rust.is_empty());
    Ok(std::fs::read_to_string(path).unwrap())
}

fn router(builder: Builder, body: &str) -> Result<String, String> {
    write(Builder::typescript, builder, &[("t.proto", &schema(&format!("message M {{}}\n{body}")))])
}

#[test]
fn only_what_trpc_offers_is_in_the_router() {
    let body = "service BookService {
        // Ends a comment: */ @internal
        rpc GetURL(M) returns (M) { option (proc).connect.enabled = true; }
        rpc Upload(stream M) returns (M) { option (proc).connect.enabled = true; }
        rpc Private(Secret) returns (M) { option (proc).ws.enabled = true; }
    } message Secret {}";
    let text = router(Builder::new(), body).unwrap();
    assert_has(
        &text,
        &["book: {", "/** Ends a comment: *\\/ \\@internal */\n      getUrl: TRPCMutationProcedure<"],
    );
    assert!(!["upload", "private", "Secret"].iter().any(|word| text.contains(word)), "{text}");
}

#[test]
fn a_reserved_or_shared_name_is_refused_until_it_is_renamed() {
    let body = "service Book { rpc Apply(M) returns (M); }\nservice BookService { rpc Get(M) returns (M); }";
    let all = || Builder::new().expose("all");
    assert_has(
        &router(all(), body).unwrap_err(),
        &[
            "t.proto:5:16: t.v1.Book.Apply would be `apply` in tRPC, which tRPC reserves",
            "`trpc_rename=t.v1.Book/Apply=NAME`",
            "t.proto:6:1: t.v1.BookService would be `book` in tRPC, as would t.v1.Book (t.proto:5:1)",
        ],
    );
    let renamed = all().trpc_rename("/t.v1.Book/Apply", "applyIt").trpc_rename("t.v1.BookService", "book-2");
    assert_has(&router(renamed, body).unwrap(), &["applyIt: ", "\"book-2\": {"]);
    assert_has(&router(all().trpc_rename("Book", "b"), body).unwrap_err(), &["trpc_rename=Book=b: nothing"]);
    assert_has(&router(all().trpc_rename("t.v1.Book", "a.b"), body).unwrap_err(), &["use letters"]);
}

#[test]
fn with_nothing_exposed_there_is_nothing_to_write() {
    let text = schema("message M {} service S { rpc A(M) returns (M); }");
    for option in [Builder::typescript, Builder::zod, Builder::zod_mini] {
        let error = write(option, Builder::new(), &[("t.proto", &text)]).unwrap_err();
        assert_has(&error, &["`connect: { enabled: true }`", "`expose`"]);
    }
}

#[test]
fn types_of_one_name_get_their_package() {
    let other = "syntax = \"proto3\"; package u; message M {}";
    let text = schema(
        "import \"u.proto\"; message M { u.M m = 1; } message MInput {} service S { rpc A(M) returns (MInput); }",
    );
    let text =
        write(Builder::typescript, Builder::new().expose("all"), &[("t.proto", &text), ("u.proto", other)]);
    assert_has(&text.unwrap(), &["export type T_v1_MInput = {\n  m?: U_MInput;", "export type MInput = "]);
}
