// Violations and other details, as connect-es reads them in each of its protocols.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";

import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Code, createClient } from "@connectrpc/connect";
import {
  Http2SessionManager,
  createConnectTransport,
  createGrpcTransport,
  createGrpcWebTransport,
} from "@connectrpc/connect-node";

const schema = readFileSync(`${process.env.SCRATCH}/schema.binpb`);
const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, schema));
const sessionManager = new Http2SessionManager(process.env.URL);
const options = { baseUrl: process.env.URL, httpVersion: "2", sessionManager };
after(() => sessionManager.abort());

const failure = (call) => call.then(() => assert.fail("the call succeeded"), (error) => error);

function detail(error, name) {
  const found = error.findDetails(registry.getMessage(name));
  assert.equal(found.length, 1, `${name} in ${error}`);
  return found[0];
}

function violations(error) {
  assert.equal(error.code, Code.InvalidArgument);
  return detail(error, "google.rpc.BadRequest").fieldViolations;
}

async function* stream(...messages) {
  yield* messages;
}

const transports = {
  "connect json": createConnectTransport({ ...options, useBinaryFormat: false }),
  "connect binary": createConnectTransport({ ...options, useBinaryFormat: true }),
  "grpc-web": createGrpcWebTransport(options),
  grpc: createGrpcTransport(options),
};

for (const [name, transport] of Object.entries(transports)) {
  const client = createClient(registry.getService("signup.v1.SignupService"), transport);

  test(`${name}: field violations`, async () => {
    const found = violations(await failure(client.register({ name: "A", addresses: [{ postCode: "x" }] })));
    assert.deepEqual(found.map(({ field }) => field), ["name", "addresses[0].post_code"]);
    assert.match(found[0].description, /at least 2/);
  });

  test(`${name}: field violations in a stream`, async () => {
    const responses = client.import(stream({ name: "Ada" }, { name: "Bob", age: -1 }))[Symbol.asyncIterator]();
    assert.equal((await responses.next()).value.name, "Ada");
    assert.deepEqual(violations(await failure(responses.next())).map(({ field }) => field), ["age"]);
  });

  test(`${name}: retry information`, async () => {
    const remind = () => client.remind({}, { headers: { "x-key": name } });
    await remind();
    const error = await failure(remind());
    assert.equal(error.code, Code.ResourceExhausted);
    const { seconds } = detail(error, "google.rpc.RetryInfo").retryDelay;
    assert.ok(seconds > 3000n && seconds <= 3600n, `${seconds} s`);
  });

  test(`${name}: an application's error`, async () => {
    const error = await failure(client.register({ name: "taken" }));
    const { reason, metadata } = detail(error, "google.rpc.ErrorInfo");
    assert.deepEqual([error.code, reason, metadata.number], [Code.AlreadyExists, "NAME_TAKEN", "1203"]);
    assert.equal(detail(error, "signup.v1.Query").name, "taken2");
  });
}
