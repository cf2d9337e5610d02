use std::fmt::Write as _;
use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, MessageDescriptor, MethodDescriptor};
use serde_json::{Value, json};

use super::{Components, View, is_wrapped, rules, tool, tool_input, tool_output};
use crate::support::ordered_json::OrderedJson;

static POOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
    let folders = ["src/schema/json_schema/tests", "../codegen/proto"];
    let folders = folders.map(|folder| format!("{}/{folder}", env!("CARGO_MANIFEST_DIR")));
    let mut compiler = protox::Compiler::new(folders).unwrap();
    compiler.include_source_info(true).open_file("library.proto").unwrap();
    compiler.descriptor_pool()
});

fn message(name: &str) -> MessageDescriptor {
    let find = |package| POOL.get_message_by_name(&format!("{package}.{name}"));
    find("library").or_else(|| find("google.protobuf")).unwrap()
}

fn method(name: &str) -> MethodDescriptor {
    POOL.get_service_by_name("library.Library").unwrap().methods().find(|it| it.name() == name).unwrap()
}

fn parsed(schema: OrderedJson) -> Value {
    serde_json::to_value(schema).unwrap()
}

fn input(name: &str) -> Value {
    parsed(tool_input(&message(name), &method("CreateBook")))
}

fn components(name: &str, view: &View) -> Value {
    let mut components = Components::new();
    components.message(&message(name), view);
    parsed(OrderedJson::Object(components.finish()))
}

fn keys(schema: &Value) -> Vec<&str> {
    let mut keys: Vec<_> = schema["properties"].as_object().unwrap().keys().map(String::as_str).collect();
    keys.sort_unstable();
    keys
}

#[test]
fn a_tool_asks_for_required_fields_and_not_for_output_only_ones() {
    let schema = input("CreateBookRequest");
    let book = &schema["properties"]["book"];
    assert_eq!((&schema["required"], &book["required"]), (&json!(["book"]), &json!(["title"])));
    assert_eq!(keys(book), ["author", "editors", "password", "scan", "title", "url"]);
    assert_eq!(
        (&book["description"], &book["additionalProperties"]),
        (&json!("Something to read."), &json!(false))
    );
    let scan = "At most one of `url`, `scan` may be set (the oneof `source`).\n\nBytes in base64.";
    assert_eq!(book["properties"]["scan"], json!({"description": scan, "type": "string"}));
}

#[test]
fn an_update_requires_only_the_name_and_what_it_replaces_whole() {
    let schema = parsed(tool_input(&message("UpdateBookRequest"), &method("UpdateBook")));
    let book = &schema["properties"]["book"];
    assert_eq!((&schema["required"], &book["required"]), (&json!(["book"]), &json!(["name"])));
    assert_eq!(book["properties"]["author"].get("required"), None);
    assert_eq!(book["properties"]["editors"]["items"]["required"], json!(["email"]));

    let all = components("Book", &View { partial: true, bound: Vec::new() });
    let book = &all["library.Book-Update"];
    assert_eq!(book.get("required"), None);
    assert_eq!(book["properties"]["author"]["$ref"], "#/components/schemas/library.Person-Update");
    assert_eq!(book["properties"]["editors"]["items"]["$ref"], "#/components/schemas/library.Person");
    assert_eq!(all["library.Person"]["required"], json!(["email"]));
}

#[test]
fn a_value_with_several_types_is_described_in_words() {
    let (input, output) = (input("Kinds"), parsed(tool_output(&message("Kinds"))));
    assert_eq!(keys(&input), ["any", "byName", "cover", "score", "size"]);
    assert_eq!(keys(&output), ["any", "byName", "cover", "size"]);
    assert_eq!((input.get("additionalProperties"), output.get("additionalProperties")), (None, None));
    assert_eq!(
        output["description"],
        "It also has these properties, which have no single type:\n\
         - `score`: a number, \"NaN\", \"Infinity\" or \"-Infinity\". From 0 to 1.\n\
         - `value`: any JSON value.\n\
         - `values`: a list in which each item is any JSON value."
    );
    assert_eq!(
        output["properties"]["byName"],
        json!({"type": "object", "description": "Each value is any JSON value."})
    );
    assert_eq!(input["properties"]["cover"]["enum"], json!(["COVER_UNSPECIFIED", "HARD", "SOFT"]));
    assert_eq!(output["properties"]["cover"].get("enum"), None);
    assert_eq!(output["properties"]["size"]["type"], "string");
}

#[test]
fn a_well_known_type_at_the_top_level_is_an_object() {
    for (name, wrapped, properties) in [
        ("Timestamp", true, &["value"][..]),
        ("StringValue", true, &["value"]),
        ("Value", true, &[]),
        ("ListValue", true, &[]),
        ("Struct", false, &[]),
        ("Any", false, &[]),
    ] {
        assert_eq!(is_wrapped(&message(name)), wrapped, "{name}");
        for schema in [input(name), parsed(tool_output(&message(name)))] {
            assert_eq!((&schema["type"], &keys(&schema)[..]), (&json!("object"), properties), "{name}");
        }
    }
}

#[test]
fn recursion_ends_in_an_open_object() {
    let schema = input("Tree");
    let note = "The type Tree again, with the fields that it has above.";
    assert_eq!(schema["properties"]["children"]["items"], json!({"description": note, "type": "object"}));
}

/// `Level0`, each of whose `width` fields is a `Level1`, and so on.
fn pyramid(levels: usize, width: usize) -> MessageDescriptor {
    let mut source = String::from("syntax = 'proto3';");
    for level in 0..levels {
        let field = |number| {
            format!(
                "\n// The first sentence of this field. A second.\nLevel{} f{number} = {number};",
                level + 1
            )
        };
        write!(source, "message Level{level} {{ {} }}", String::from_iter((1..=width).map(field))).unwrap();
    }
    write!(source, "message Level{levels} {{ bool last = 1; }}").unwrap();
    let file = protox::file::File::from_source("pyramid.proto", &source).unwrap();
    let mut pool = DescriptorPool::new();
    pool.add_file_descriptor_proto(file.into()).unwrap();
    pool.get_message_by_name("Level0").unwrap()
}

#[test]
fn a_large_schema_loses_its_deepest_levels() {
    let depth =
        |schema: &Value| std::iter::successors(Some(schema), |it| it["properties"].get("f1")).count() - 1;
    assert_eq!(depth(&parsed(tool_output(&pyramid(20, 1)))), 8);

    let schema = tool_output(&pyramid(20, 5));
    assert!(schema.to_json(false).len() <= tool::MAX_BYTES);
    let schema = parsed(schema);
    let first = &schema["properties"]["f5"];
    assert_eq!(depth(&schema), 3);
    assert_eq!(first["description"], "The first sentence of this field. A second.");
    assert_eq!(first["properties"]["f5"]["description"], "The first sentence of this field.");

    let wide = parsed(tool_output(&pyramid(3, 400)));
    assert_eq!((keys(&wide).len(), depth(&wide)), (400, 1));
}

#[test]
fn a_component_has_comments_and_field_behavior() {
    let all = components("Book", &View::default());
    let (book, fields) = (&all["library.Book"], &all["library.Book"]["properties"]);
    assert_eq!((&book["description"], &book["required"]), (&json!("Something to read."), &json!(["title"])));
    assert_eq!(fields["title"], json!({"description": "What the cover says.", "type": "string"}));
    assert_eq!(fields["createTime"], json!({"readOnly": true, "type": "string", "format": "date-time"}));
    assert_eq!(fields["password"], json!({"writeOnly": true, "type": "string"}));
    assert_eq!(book["dependentSchemas"]["url"], json!({"properties": {"scan": false}}));
    let cover = &components("Kinds", &View::default())["library.Cover"];
    assert_eq!(cover["description"], "How a book is bound.\n\n- `HARD`: Boards.");
}

#[test]
fn validation_rules_become_keywords() {
    let ruled = &components("Ruled", &View::default())["library.Ruled"];
    assert_eq!(ruled["required"], json!(["id"]));
    let expected = json!({
        "id": {"type": "string", "format": "uuid"},
        "slug": {"type": "string", "minLength": 1, "maxLength": 9, "pattern": "^[a-z]+$", "allOf": [{"pattern": r"^a\."}]},
        "loose": {"type": "string"},
        "empty": {"type": "string"},
        "ignored": {"type": "string"},
        "count": {"type": "integer", "format": "int64", "minimum": 0, "exclusiveMinimum": 0, "maximum": 10},
        "outside": {"type": "integer", "format": "int32"},
        "share": {"type": "number", "format": "float", "minimum": 0.1},
        "step": {"type": "integer", "format": "int32", "enum": [1, 5]},
        "cover": {"$ref": "#/components/schemas/library.Cover", "enum": ["HARD", "SOFT"]},
        "tags": {"type": "array", "items": {"type": "string", "not": {"enum": ["x"]}}, "maxItems": 3, "uniqueItems": true},
        "votes": {
            "type": "object",
            "propertyNames": {"minLength": 2, "maxLength": 2},
            "additionalProperties": {"type": "integer", "format": "int32", "minimum": 0},
            "minProperties": 1,
        },
    });
    assert_eq!(ruled["properties"], expected);

    let tool = &input("Ruled")["properties"];
    assert_eq!(tool["id"], json!({"type": "string", "description": "Format: uuid."}));
    assert_eq!(tool["count"], json!({"type": "integer", "minimum": 1, "maximum": 10}));
    assert_eq!(tool["step"], json!({"type": "integer", "description": "One of [1,5]."}));
    assert_eq!(tool["cover"], json!({"type": "string", "enum": ["HARD", "SOFT"]}));
    assert_eq!(
        tool["votes"],
        json!({"type": "object", "additionalProperties": {"type": "integer", "minimum": 0}})
    );
}

#[test]
fn only_patterns_that_javascript_reads_are_kept() {
    for pattern in [r"^[a-z][a-z0-9\-]{0,62}$", r"^(?:a|b)\.\d{2}\/é$", r"[\w-]+", r"[^\]]"] {
        assert!(rules::is_portable(pattern), "{pattern}");
    }
    for pattern in [
        r"(?i)a",
        r"(?P<n>a)",
        r"[[:alpha:]]",
        r"\pL",
        r"a\z",
        r"a\-b",
        r"[\w-.]",
        "[]a]",
        "a{",
        "a}",
        "[a",
        "\\",
    ] {
        assert!(!rules::is_portable(pattern), "{pattern}");
    }
}
