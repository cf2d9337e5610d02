use std::sync::LazyLock;

use prost_reflect::MethodDescriptor;
use serde_json::{Value, json};

use super::{Info, document, paths};
use crate::call::Command;
use crate::{MessageType, Schema, ServiceSpec, Shape, Spec};

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let folders = ["src/transport/rest/openapi/tests", "../codegen/proto"];
    let folders = folders.map(|folder| format!("{}/{folder}", env!("CARGO_MANIFEST_DIR")));
    let mut compiler = protox::Compiler::new(folders).unwrap();
    compiler.include_imports(true).include_source_info(true).open_file("shop.proto").unwrap();
    Schema::__new(compiler.encode_file_descriptor_set().leak())
});

/// What the generator would write, less the message types: the document reads only descriptors.
fn service(name: &'static str) -> &'static ServiceSpec {
    let spec = |method: MethodDescriptor| {
        let shape = match (method.is_client_streaming(), method.is_server_streaming()) {
            (true, _) => Shape::ClientStream,
            (false, true) => Shape::ServerStream,
            (false, false) => Shape::Unary,
        };
        let ty = || MessageType::__new::<()>("google.protobuf.Empty", &SCHEMA);
        Spec::__new(format!("/{name}/{}", method.name()).leak(), shape, ty(), ty()).__connect()
    };
    let specs = Vec::from_iter(SCHEMA.pool().unwrap().get_service_by_name(name).unwrap().methods().map(spec));
    Box::leak(Box::new(ServiceSpec::__new(name, &SCHEMA, specs.leak(), Command::new(&[], ""))))
}

fn of(names: &[&'static str], info: &Info) -> Value {
    let services = Vec::from_iter(names.iter().copied().map(service));
    serde_json::to_value(document(&services, info).unwrap()).unwrap()
}

fn books(verb: &str, path: &str) -> Value {
    of(&["shop.Books"], &Info::default())["paths"][path][verb].clone()
}

/// Each operation as `verb path id`, sorted.
fn operations(document: &Value) -> Vec<String> {
    let mut found = Vec::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        let others = item["x-oai-additionalOperations"].as_object().into_iter().flatten();
        for (verb, operation) in item.as_object().unwrap().iter().chain(others) {
            found.extend(operation["operationId"].as_str().map(|id| format!("{verb} {path} {id}")));
        }
    }
    found.sort();
    found
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

#[test]
fn each_served_binding_is_an_operation_whose_id_depends_on_no_other() {
    let alone = operations(&of(&["shop.Books"], &Info::default()));
    assert_eq!(
        alone,
        [
            "get /v1/books shop.Books.Search",
            "get /v1/editions/{edition} shop.Books.Get.2",
            "get /v1/shelves/{shelf}/books/{book} shop.Books.Get",
            "patch /v1/shelves/{shelf}/books/{book} shop.Books.Update",
            "post /v1/books shop.Books.Create",
            "post /v1/scans shop.Books.Scan",
            "post /v1/shelves/{shelf}/books/{book}:replace shop.Books.Replace",
            "put /v1/books/{book.title} shop.Books.Create.2",
        ]
    );
    let together = operations(&of(&["shop.Files", "shop.Books"], &Info::default()));
    assert!(alone.iter().all(|operation| together.contains(operation)));
}

#[test]
fn routes_of_one_shape_share_a_path_and_none_is_lost() {
    let document = of(&["shop.Files"], &Info::default());
    assert_eq!(
        operations(&document),
        [
            "* /v1/files/{file} shop.Files.Any",
            "LINK /v1/files/{file} shop.Files.Link",
            "delete /v1/files/{file} shop.Files.Remove",
            "get /v1/files/{file} shop.Files.Shallow",
            "get /v1/files/{file}/{file2} shop.Files.Deep",
            "get /v1/{segment}/any shop.Files.Any.2",
        ]
    );
    let shared = &document["paths"]["/v1/files/{file}"]["delete"]["parameters"][0];
    assert_eq!((&shared["name"], &shared["schema"]["type"]), (&json!("file"), &json!("integer")));
}

#[test]
fn an_operation_has_its_comments_and_its_path_parameters() {
    let get = books("get", "/v1/shelves/{shelf}/books/{book}");
    assert_eq!(
        (&get["summary"], &get["description"]),
        (&json!("Show a book."), &json!("It may be out of print."))
    );
    let about = "A part of `name`, which is `shelves/{shelf}/books/{book}`.\n\nWhich one.";
    let (text, number) = (
        json!({"type": "string", "minLength": 1}),
        json!({"type": "integer", "format": "int32", "minimum": 1}),
    );
    let expected = json!([
        {"name": "shelf", "in": "path", "required": true, "description": about, "schema": text},
        {"name": "book", "in": "path", "required": true, "description": about, "schema": text},
        {"name": "edition", "in": "query", "schema": number},
    ]);
    assert_eq!((&get["parameters"], get.get("requestBody")), (&expected, None));

    let part = books("get", "/v1/editions/{edition}");
    assert_eq!(part["parameters"][0]["schema"], number);
    let tags = json!({"type": "array", "items": {"type": "string"}});
    assert_eq!(part["responses"]["200"]["content"]["application/json"]["schema"], tags);
}

#[test]
fn the_query_has_each_field_that_a_url_can_carry() {
    let expected = json!([
        {"name": "searchText", "in": "query", "required": true, "schema": {"type": "string"}},
        {"name": "ids", "in": "query", "schema":
            {"type": "array", "items": {"type": "string", "format": "int64", "pattern": "^-?[0-9]+$"}}},
        {"name": "labels", "in": "query", "style": "deepObject", "explode": true, "schema":
            {"type": "object", "additionalProperties": {"type": "string"}}},
        {"name": "hints", "in": "query", "content":
            {"application/json": {"schema": {"type": "object", "additionalProperties": true}}}},
        {"name": "filter.since", "in": "query", "schema": {"type": "string", "format": "date-time"}},
    ]);
    assert_eq!(books("get", "/v1/books")["parameters"], expected);
}

#[test]
fn a_body_requires_nothing_that_the_path_or_an_update_leaves_out() {
    let schema =
        |operation: &Value| operation["requestBody"]["content"]["application/json"]["schema"].clone();
    let create = books("post", "/v1/books");
    assert_eq!((schema(&create), &create["requestBody"]["required"]), (reference("shop.Book"), &json!(true)));

    let titled = schema(&books("put", "/v1/books/{book.title}"));
    assert_eq!((titled.get("required"), titled["properties"].get("title")), (None, None));
    assert_eq!(titled["properties"]["name"]["type"], "string");

    let update = books("patch", "/v1/shelves/{shelf}/books/{book}");
    assert_eq!((schema(&update), &update["deprecated"]), (reference("shop.Book-Update"), &json!(true)));
    let mask = &update["parameters"][2];
    assert_eq!((&mask["name"], mask.get("required")), (&json!("updateMask"), None));

    let replace = books("post", "/v1/shelves/{shelf}/books/{book}:replace");
    assert_eq!(replace["parameters"].as_array().unwrap().len(), 2);
    assert_eq!(schema(&replace)["required"], json!(["updateMask"]));
    assert_eq!(schema(&replace)["properties"]["book"], reference("shop.Book-Update"));
}

#[test]
fn streams_and_raw_bodies_have_their_own_content_types() {
    let content = &books("get", "/v1/books")["responses"]["200"]["content"];
    let element = json!({"anyOf": [reference("shop.Book"), reference("Rest-Error")]});
    assert_eq!(content["application/json"]["schema"], json!({"type": "array", "items": element}));
    assert_eq!(content["application/x-ndjson"]["schema"], element);
    assert_eq!(content["text/event-stream"]["schema"]["type"], "string");

    let (scan, raw) =
        (books("post", "/v1/scans"), json!({"*/*": {"schema": {"type": "string", "format": "binary"}}}));
    assert_eq!((&scan["requestBody"]["content"], &scan["responses"]["200"]["content"]), (&raw, &raw));
}

#[test]
fn the_application_gives_the_title_and_the_bearer_scheme() {
    let plain = of(&["shop.Books"], &Info::default());
    assert_eq!(plain["info"], json!({"title": "shop.Books", "version": "unversioned"}));
    assert_eq!(plain["tags"], json!([{"name": "shop.Books", "description": "Sells books."}]));
    assert_eq!((plain.get("security"), plain["components"].get("securitySchemes")), (None, None));

    let info = Info { title: "Shop".into(), version: "2".into(), description: "Open.".into(), bearer: true };
    let guarded = of(&["shop.Books"], &info);
    assert_eq!(guarded["info"], json!({"title": "Shop", "version": "2", "description": "Open."}));
    assert_eq!(guarded["security"], json!([{"bearerAuth": []}]));
    assert_eq!(
        guarded["components"]["securitySchemes"],
        json!({"bearerAuth": {"type": "http", "scheme": "bearer"}})
    );
}

#[test]
fn a_mistake_in_a_binding_is_an_error() {
    let error = document(&[service("shop.Wrong")], &Info::default()).unwrap_err().to_string();
    assert!(error.contains("shop.proto") && error.contains("\"nome\""), "{error}");
}

#[test]
fn a_parameter_is_named_for_one_of_its_collection() {
    let pairs = "shelves shelf, policies policy, addresses address, indexes index, databases database, branches branch, \
                 caches cache, aliases alias, keyRings keyRing, timeSeries timeSeries, status status, data data, s s";
    for (plural, one) in pairs.split(", ").filter_map(|pair| pair.split_once(' ')) {
        assert_eq!(paths::singular(plural), one);
    }
}
