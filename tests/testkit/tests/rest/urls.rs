//! Paths and queries.

use procframe::Limits;
use serde_json::json;

use crate::{request, serve, server, support};

#[tokio::test]
async fn a_path_picks_the_method_and_sets_its_fields() {
    let served = serve().await;
    for (path, expected) in [
        ("/v1/items/7", json!({"method": "Single", "id": "7"})),
        ("/v1/items/latest", json!({"method": "Literal"})),
        ("/v1/items/l%61test", json!({"method": "Literal"})),
        ("/v1/items/latest/parts/-3", json!({"method": "Single", "id": "latest", "number": "-3"})),
        ("/v1/items/a%2Fb%20c+%E2%98%83%252F", json!({"method": "Single", "id": "a/b c+☃%2F"})),
        ("/v1/items/a:b", json!({"method": "Single", "id": "a:b"})),
        ("/v1/items/a:move", json!({"method": "Single", "id": "a:move"})),
        ("/v1/shelves/1/books/a%2fb%3A", json!({"method": "Named", "name": "shelves/1/books/a%2fb:"})),
        ("/v1/shelves/1/books/2%3Amove", json!({"method": "Named", "name": "shelves/1/books/2:move"})),
        ("/v1/files", json!({"method": "Deep", "name": "files"})),
        ("/v1/files/a/b%2Fc/d%20", json!({"method": "Deep", "name": "files/a/b%2Fc/d "})),
        ("/v1/trees/leaves/1", json!({"method": "Deep", "name": "trees", "id": "1"})),
        (
            "/v1/trees/a/leaves/b/leaves/c%2F",
            json!({"method": "Deep", "name": "trees/a/leaves/b", "id": "c/"}),
        ),
        // Nothing is normalized, so the method is the one that the path spells.
        ("/v1/files/../items/7", json!({"method": "Deep", "name": "files/../items/7"})),
        ("/v1/items/..%2Fquery", json!({"method": "Single", "id": "../query"})),
        ("/v1/items/7?id=8&id=%ZZ", json!({"method": "Single", "id": "7"})),
    ] {
        assert_eq!(served.get(path).await.ok(), expected, "{path}");
        assert_eq!(served.http2(request(&format!("GET {path}")), "").await.ok(), expected, "{path}");
    }
    let moved = served.send("POST /v1/shelves/1/books/a:b:move", "{}").await;
    assert_eq!(moved.ok(), json!({"method": "Verb", "name": "shelves/1/books/a:b"}));
}

#[tokio::test]
async fn an_unknown_path_is_404_and_an_unknown_method_405() {
    let served = serve().await;
    for path in [
        "/",
        "/v1",
        "/v1/items",
        "/v1/items/",
        "/v1/items/7/",
        "/v1//query",
        "/v1/files/a//b",
        "/v1/files/",
        "/v1/items/../query",
        "/v1%2Fquery",
        "/v1/shelves//books/1",
        "/v1/query:run",
        "/V1/query",
        "/v1.2/query",
    ] {
        served.get(path).await.assert_error(404, "NOT_FOUND", &[path]);
    }
    for (line, allowed) in [
        ("DELETE /v1/items/7", "GET"),
        ("GET /v1/shelves/1/books/2:move", "POST"),
        ("POST /v1/shelves/1/books/2:copy", "GET"),
        ("POST /openapi.json", "GET"),
    ] {
        let answer = served.send(line, "").await;
        answer.assert_error(405, "UNIMPLEMENTED", &[allowed]);
        assert_eq!(answer.header("allow"), allowed);
    }
}

#[tokio::test]
async fn only_a_post_can_stand_for_a_patch() {
    let served = serve().await;
    let overridden = |line, method| served.http1(request(line).header("x-http-method-override", method), "");
    assert_eq!(overridden("POST /v1/things/1", "PATCH").await.ok()["method"], "Patch");
    assert_eq!(overridden("GET /v1/things/1", "PATCH").await.status, 405);
    assert_eq!(overridden("POST /v1/raw/1", "PUT").await.status, 405);
}

#[tokio::test]
async fn a_query_sets_every_kind_of_field() {
    let served = serve().await;
    for (query, value) in [
        ("value.text=a+b%2B%26=c", json!({"text": "a b+&=c"})),
        ("value.flag=true&value.small=-5&value.ratio=1e3", json!({"flag": true, "small": -5, "ratio": 1000})),
        ("value.unsigned=18446744073709551615", json!({"unsigned": "18446744073709551615"})),
        ("value.blob=-_8", json!({"blob": "+/8="})),
        (
            "value.color=COLOR_RED&value.colors=2&value.colors=99",
            json!({"color": "COLOR_RED", "colors": ["COLOR_DARK_BLUE", 99]}),
        ),
        ("value.maybe=0&value.toggle=false", json!({"maybe": 0, "toggle": false})),
        ("value.toggle.value=true", json!({"toggle": true})),
        ("value.tags=a,b&value.tags&value.tags=c", json!({"tags": ["a,b", "", "c"]})),
        ("value.labels%5Ba.b%5D=1&value.labels.c.d=2", json!({"labels": {"a.b": "1", "c.d": "2"}})),
        (
            "value.owner.manager.name=m&value.owner.name=o",
            json!({"owner": {"name": "o", "manager": {"name": "m"}}}),
        ),
        ("value.by_name=n", json!({"byName": "n"})),
        ("value.byId=1&value.otherName=x", json!({"byId": 1, "otherName": "x"})),
        ("value.renamed=x", json!({"otherName": "x"})),
        (
            "value.at=2030-01-31T10:00:00%2B01:00&value.wait=-1.5s",
            json!({"at": "2030-01-31T09:00:00Z", "wait": "-1.500s"}),
        ),
        ("value.mask=byName,owner.name", json!({"mask": "byName,owner.name"})),
        ("value.mask.paths=by_name&value.mask.paths=text", json!({"mask": "byName,text"})),
        ("value.extra=%7B%22a%22:%5B1%5D%7D", json!({"extra": {"a": [1]}})),
        ("value.nothing=%FF&nothing.at.all=1&&=&%24fields=x&value.small=1", json!({"small": 1})),
    ] {
        let found = served.get(&format!("/v1/query?{query}")).await.ok();
        assert_eq!(found, json!({"method": "Query", "value": value}), "{query}");
    }
    let long = "x".repeat(300);
    assert_eq!(
        served.get(&format!("/v1/part?value.owner.name={long}")).await.ok(),
        json!({"owner": {"name": long}})
    );
}

#[tokio::test]
async fn a_bad_parameter_is_named() {
    let served = serve().await;
    for (url, name, problem) in [
        ("items/1/parts/x", "number", "a whole number"),
        ("items/1/parts/9223372036854775808", "number", "a whole number"),
        ("items/%FF", "id", "UTF-8"),
        ("files/a%2", "name", "hexadecimal"),
        ("query?number=1.5", "number", "\"1.5\""),
        ("query?number=", "number", "a whole number"),
        ("query?id=%C3", "id", "UTF-8"),
        ("query?i%d=1", "i%d", "hexadecimal"),
        ("query?id=1&id=2", "id", "twice"),
        ("query?updateMask=a&updateMask=b", "updateMask", "twice"),
        ("query?value.labels%5Ba%5D=1&value.labels.a=2", "value.labels.a", "twice"),
        ("query?value.byId=1&value.by_id=2", "value.by_id", "twice"),
        ("query?value.byId=1&value.byName=n", "value.byName", "oneof"),
        ("query?value.flag=yes", "value.flag", "true or false"),
        ("query?value.color=PINK", "value.color", "COLOR_RED, COLOR_DARK_BLUE"),
        ("query?value.blob=*", "value.blob", "base64"),
        ("query?value.at=2030-01-31T10:00:00+01:00", "value.at", "%2B"),
        ("query?value.at.seconds=1", "value.at.seconds", "at=VALUE"),
        ("query?value.wait=soon", "value.wait", "1.5s"),
        ("query?updateMask=a_B", "updateMask", "field paths"),
        ("query?value=1", "value", "value.FIELD"),
        ("query?value.labels=1", "value.labels", "labels[KEY]"),
        ("query?value.owners.name=1", "value.owners.name", "list of messages"),
        ("query?value.extra=%7B", "value.extra", "expected"),
    ] {
        let answer = served.get(&format!("/v1/{url}")).await;
        answer.assert_invalid(&[&format!("parameter {name:?}"), problem]);
        assert_eq!(answer.json()["error"]["details"][0]["fieldViolations"][0]["field"], name);
    }
}

#[tokio::test]
async fn googles_clients_get_enums_as_numbers() {
    let served = serve().await;
    let alt = "%24alt=json%3Benum-encoding%3Dint";
    let found = served.get(&format!("/v1/part?value.colors=COLOR_RED&{alt}")).await;
    assert_eq!(found.ok(), json!({"colors": [1]}));
    let line = "POST /v1/shelves/1/books/2:move?$alt=json;enum-encoding=int";
    assert_eq!(served.send(line, r#"{"value":{"color":2}}"#).await.ok()["value"], json!({"color": 2}));
    assert_eq!(served.get("/v1/part?value.color=1&$alt=json").await.ok(), json!({"color": "COLOR_RED"}));
}

#[tokio::test]
async fn a_url_has_limits_of_size_and_depth() {
    let limits = Limits::default().with_max_metadata_bytes(1000).with_max_depth(3);
    let served = support::serve_router(server(), testkit::router().limits(limits)).await;
    for start in ["/v1/files/", "/v1/query?id="] {
        served.get(&format!("{start:x<1000}")).await.ok();
        served.get(&format!("{start:x<1001}")).await.assert_error(414, "INVALID_ARGUMENT", &["1000 bytes"]);
    }
    served.get("/v1/query?value.owner.manager.name=x").await.ok();
    served.get("/v1/query?value.owner.manager.manager.name=x").await.assert_invalid(&["max_depth"]);
    served.send("PATCH /v1/things/1", r#"{"owner":{"manager":{}}}"#).await.ok();
    let deep = r#"{"owner":{"manager":{"manager":{}}}}"#;
    served.send("PATCH /v1/things/1", deep).await.assert_invalid(&["max_depth"]);
}

#[tokio::test]
async fn a_strict_router_refuses_unknown_keys() {
    let router = testkit::router().json(|transport, json| json.ignore_unknown(transport != "rest"));
    let served = support::serve_router(server(), router).await;
    served.get("/v1/query?nothing=1").await.assert_invalid(&["\"nothing\"", "no such field"]);
    served.get("/v1/query?$alt=json").await.ok();
}
