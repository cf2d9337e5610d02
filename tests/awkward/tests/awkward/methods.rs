//! Every method answers tonic's client and the command line.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use awkward::awkward::v1::{NAMES_SERVICE, OTHER_SERVICE, SCHEMA_SERVICE};
use futures_util::{TryStreamExt, stream};
use procframe::Spec;
use procframe::bytes::{Buf, BufMut, Bytes};
use procframe::codec::Json;
use serde_json::Value;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// A procedure, the arguments of its command, its requests and its response.
const CASES: &[(&str, &str, &[&str], &str)] = &[
    ("/awkward.v1.NamesService/New", "names new --name a", &[r#"{"name":"a"}"#], r#"{"name":"New a"}"#),
    ("/awkward.v1.NamesService/Clone", "names clone --name a", &[r#"{"name":"a"}"#], r#"{"name":"Clone a"}"#),
    (
        "/awkward.v1.NamesService/Connect",
        "names connect",
        &[r#"{"name":"a"}"#, r#"{"name":"b"}"#],
        r#"{"name":"Connect a b"}"#,
    ),
    (
        "/awkward.v1.NamesService/Type",
        "names type",
        &[r#"{"self":"s","async":true,"match":1,"crate":"c","gen":"g","camelCase":"k","line_2":"l"}"#],
        r#"{"type":"Type","self":"s","async":true,"match":1,"crate":"c","gen":"g","camelCase":"k","line2":"l"}"#,
    ),
    ("/awkward.v1.NamesService/Self", "names self", &["{}"], r#""Self""#),
    (
        "/awkward.v1.NamesService/Drop",
        "names drop --size 3",
        &[r#"{"size":3}"#],
        r#"{"subtree":{"label":"Drop 3"}}"#,
    ),
    (
        "/awkward.v1.NamesService/Help",
        "names help --output o --timeout 7 --no-cache --size shrunk",
        &[r#"{"output":"o","timeout":7,"noCache":true,"size":-1}"#],
        r#"{"output":"o","config":"Help","timeout":7,"noCache":true,"size":"SIZE_SHRUNK"}"#,
    ),
    (
        "/awkward.v1.NamesService/GetHTTPURLV2",
        r#"names get-httpurlv2 --by-id {"-1":{"label":"x"}} --by-flag {"true":"HUGE"}"#,
        &[r#"{"byId":{"-1":{"label":"x"}},"byFlag":{"true":"HUGE"}}"#],
        r#"{"children":[{"byId":{"-1":{"label":"x"}},"byFlag":{"true":"HUGE"}}]}"#,
    ),
    ("/awkward.v1.OtherService/New", "other new --name a", &[r#"{"name":"a"}"#], r#"{"name":"Other a"}"#),
    ("/awkward.v1.SchemaService/Get", "schema get --name a", &[r#"{"name":"a"}"#], r#"{"name":"Get a"}"#),
    ("/Legacy/lookup", "legacy lookup --id i", &[r#"{"id":"i"}"#], r#"{"id":"i","packed":[25]}"#),
];

fn specs() -> impl Iterator<Item = &'static Spec> {
    [&NAMES_SERVICE, &OTHER_SERVICE, &SCHEMA_SERVICE, &awkward::LEGACY]
        .into_iter()
        .flat_map(|service| service.procedures())
}

fn start(args: &str) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_awkward"));
    command
        .args(args.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn json(text: &[u8]) -> Value {
    serde_json::from_slice(text).unwrap()
}

#[test]
fn every_method_has_a_case() {
    assert_eq!(Vec::from_iter(specs().map(Spec::name)), Vec::from_iter(CASES.iter().map(|case| case.0)));
}

#[test]
fn on_the_command_line() {
    for (spec, (_, args, requests, response)) in specs().zip(CASES) {
        let mut child = start(args);
        if spec.shape().streams_requests() {
            writeln!(child.stdin.as_mut().unwrap(), "{}", requests.join("\n")).unwrap();
        }
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{args}: {output:?}");
        assert_eq!(json(&output.stdout), json(response.as_bytes()), "{args}");
    }
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[tokio::test]
async fn over_grpc() {
    let mut server = Server(start("serve --listen 127.0.0.1:0"));
    let lines = BufReader::new(server.0.stderr.as_mut().unwrap()).lines();
    let url = lines.map(Result::unwrap).find_map(|line| Some(line.strip_prefix("listening on ")?.to_owned()));
    let channel = tonic::transport::Endpoint::from_shared(url.unwrap()).unwrap().connect().await.unwrap();
    let mut client = tonic::client::Grpc::new(channel);

    for (spec, (procedure, _, requests, response)) in specs().zip(CASES) {
        let requests = requests.iter().map(|json| Json::new().decode(spec.request_type(), json.as_bytes()));
        let requests = Vec::from_iter(requests.map(|request| request.unwrap().encode_to_vec()));
        client.ready().await.unwrap();
        let call =
            client.streaming(tonic::Request::new(stream::iter(requests)), procedure.parse().unwrap(), Raw);
        let responses: Vec<_> = call.await.unwrap().into_inner().try_collect().await.unwrap();
        let mut text = Vec::new();
        for encoded in responses {
            Json::new().encode(&spec.response_type().decode(encoded).unwrap(), &mut text).unwrap();
        }
        assert_eq!(json(&text), json(response.as_bytes()), "{procedure}");
    }
}

/// Leaves messages encoded, so that one loop serves every type.
struct Raw;

impl Codec for Raw {
    type Encode = Vec<u8>;
    type Decode = Bytes;
    type Encoder = Raw;
    type Decoder = Raw;

    fn encoder(&mut self) -> Raw {
        Raw
    }

    fn decoder(&mut self) -> Raw {
        Raw
    }
}

impl Encoder for Raw {
    type Item = Vec<u8>;
    type Error = tonic::Status;

    fn encode(&mut self, item: Vec<u8>, out: &mut EncodeBuf<'_>) -> Result<(), tonic::Status> {
        out.put_slice(&item);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = Bytes;
    type Error = tonic::Status;

    fn decode(&mut self, input: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, tonic::Status> {
        Ok(Some(input.copy_to_bytes(input.remaining())))
    }
}
