// What runs in the browser. Each function makes calls as an application would, and returns what it saw.

import { createClient, Code, ConnectError, type Interceptor } from "@connectrpc/connect";
import { createWritableIterable } from "@connectrpc/connect/protocol";
import { createWebSocketTransport, errorInfo } from "@procframe/connect-ws";

import { ProbeService } from "./gen/testkit/v1/probe_pb";

/** Makes the relay before the server drop its connections. */
declare function cutConnections(): Promise<void>;
/** Makes it pass on nothing more over them. */
declare function freezeConnections(): Promise<void>;

const ENDLESS = { count: 2n ** 62n, paddingBytes: 1000 };

function connect(url: string) {
  return createClient(ProbeService, createWebSocketTransport({ url }));
}

async function failure(call: Promise<unknown>) {
  try {
    await call;
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    return { code: Code[error.code], message: error.rawMessage, retryable: errorInfo(error)?.retryable ?? null };
  }
  throw new Error("the call succeeded");
}

async function collect<T>(stream: AsyncIterable<T>): Promise<T[]> {
  const items = [];
  for await (const item of stream) items.push(item);
  return items;
}

async function runningBecomes(client: ReturnType<typeof connect>, wanted: number) {
  while ((await client.inspect({})).running !== wanted) await new Promise((resolve) => setTimeout(resolve, 10));
}

export async function shapes(url: string) {
  const client = connect(url);
  const text = "é😀\n".repeat(100_000);
  const echoed = await client.echo({ text, big: 2n ** 60n + 1n });
  const counted = await collect(client.count({ count: 3000n }));
  async function* ticks() {
    for (let n = 1n; n <= 3000n; n++) yield { n, padding: "é".repeat(50) };
  }
  const total = await client.sum(ticks());

  const requests = createWritableIterable<{ n: bigint }>();
  const chat = [];
  void requests.write({ n: 1n });
  for await (const { n } of client.chat(requests)) {
    chat.push(Number(n));
    if (n < 3n) void requests.write({ n: n + 1n });
    else requests.close();
  }
  return {
    unary: [echoed.text === text, String(echoed.big)],
    serverStream: [counted.length, counted.every((tick, index) => tick.n === BigInt(index + 1))],
    clientStream: [Number(total.count), Number(total.sum)],
    bidi: chat,
  };
}

export async function errors(url: string) {
  const client = connect(url);
  let before = 0;
  async function readAll() {
    for await (const tick of client.count({ count: 3n, thenFail: true })) before = Number(tick.n);
  }
  async function* broken() {
    yield { n: 1n };
    throw new ConnectError("no more", Code.DataLoss);
  }
  return {
    coded: await failure(client.fail({ kind: "conflict", message: "taken", retryable: true })),
    midStream: [(await failure(readAll())).code, before],
    ownRequests: (await failure(client.sum(broken()))).code,
    tooLarge: (await failure(client.echo({ text: "x".repeat(5 << 20) }))).code,
  };
}

export async function cancellation(url: string) {
  const client = connect(url);
  const controller = new AbortController();
  const sleeping = failure(client.sleep({ pauseMs: 3_600_000 }, { signal: controller.signal }));
  await runningBecomes(client, 1);
  controller.abort();
  await runningBecomes(client, 0);
  for await (const tick of client.count({ count: 9n ** 9n, pauseMs: 1 })) if (tick.n === 2n) break;
  await runningBecomes(client, 0);
  async function* endless() {
    for (;;) yield { n: 1n };
  }
  return {
    endless: (await failure(client.sum(endless(), { timeoutMs: 200 }))).code,
    aborted: (await sleeping).code,
    abortedBefore: (await failure(client.echo({}, { signal: controller.signal }))).code,
    timedOut: (await failure(client.sleep({ pauseMs: 3_600_000 }, { timeoutMs: 50 }))).code,
  };
}

export async function headers(url: string) {
  const seen: string[] = [];
  const signIn: Interceptor = (next) => async (req) => {
    req.header.set("authorization", "Bearer t");
    const response = await next(req);
    seen.push(new URL(req.url).pathname);
    return response;
  };
  document.cookie = "session=s";
  const client = createClient(ProbeService, createWebSocketTransport({ url, interceptors: [signIn] }));
  const { metadata } = await client.inspect({}, { headers: { "x-request-id": "r" } });
  await collect(client.count({ count: 1n }));
  return {
    sent: [metadata.authorization, metadata["x-request-id"], metadata.cookie],
    seen,
    notAllowed: (await failure(client.inspect({}, { headers: { "x-user": "root" } }))).code,
  };
}

export function withHeader(url: string) {
  return failure(connect(url).inspect({}, { headers: { authorization: "Bearer t" } }));
}

export async function responseMetadata(url: string) {
  const client = connect(url);
  const seen: Record<string, unknown> = {};
  await client.echo({}, { onHeader: (h) => (seen.header = [...h]), onTrailer: (t) => (seen.trailer = [...t]) });
  const error = ConnectError.from(await client.fail({}).catch((thrown) => thrown));
  const details = error.details.map((detail) => "type" in detail && [detail.type, [...detail.value]]);
  return { ...seen, metadata: [...error.metadata], details, info: errorInfo(error) };
}

export async function crowd(url: string) {
  const transport = createWebSocketTransport({ url });
  const client = createClient(ProbeService, transport);
  const stalled = client.count(ENDLESS)[Symbol.asyncIterator]();
  await stalled.next();
  const calls = Array.from({ length: 200 }, (_, n) => client.sleep({ n: BigInt(n), pauseMs: 5 }));
  const inOrder = (await Promise.all(calls)).every((tick, n) => tick.n === BigInt(n));
  const open = failure(client.sleep({ pauseMs: 3_600_000 }));
  await runningBecomes(client, 2);
  transport.close();
  await runningBecomes(client, 0);
  return { inOrder, closed: (await open).code };
}

/** Aborts, with one signal, the calls that hold every slot and as many that wait, in front of another. */
export async function sharedAbort(url: string) {
  const page = new AbortController();
  const bound: Interceptor = (next) => (req) => next(req.method.name === "Sleep" ? { ...req, signal: page.signal } : req);
  const client = createClient(ProbeService, createWebSocketTransport({ url, interceptors: [bound] }));
  const sleep = () => Array.from({ length: 64 }, () => failure(client.sleep({ pauseMs: 3_600_000 })));
  const running = sleep();
  await runningBecomes(connect(url), 64);
  const [waiting, last] = [sleep(), client.echo({ text: "last" })];
  await new Promise((resolve) => setTimeout(resolve));
  page.abort();
  await Promise.all([...running, ...waiting]);
  return (await last).text;
}

export async function loss(url: string) {
  const client = connect(url);
  const open = failure(client.sleep({ pauseMs: 3_600_000 }));
  await runningBecomes(client, 1);
  await cutConnections();
  return { lost: (await open).code, next: (await client.echo({ text: "again" })).text };
}

export async function silence(url: string) {
  const transport = createWebSocketTransport({ url, keepAliveIntervalMs: 100, keepAliveTimeoutMs: 3000 });
  const client = createClient(ProbeService, transport);
  const open = failure(client.sleep({ pauseMs: 3_600_000 }, { timeoutMs: 60_000 }));
  const quiet = await client.sleep({ n: 1n, pauseMs: 4000 });
  await freezeConnections();
  return { quiet: Number(quiet.n), lost: (await open).code, next: (await client.echo({ text: "again" })).text };
}

export async function afterTooLarge(url: string) {
  const client = connect(url);
  const { code } = await failure(client.echo({ text: "x".repeat(5 << 20) }));
  return { tooLarge: code, next: (await client.echo({ text: "again" })).text };
}

/** Closes the transport while its socket is connecting, and gives the state of every socket that it made. */
export async function abandoned(url: string) {
  const sockets: WebSocket[] = [];
  const transport = createWebSocketTransport({
    url,
    createSocket(to, protocols) {
      queueMicrotask(() => transport.close());
      sockets.push(new WebSocket(to, protocols));
      return sockets.at(-1)!;
    },
  });
  const { code } = await failure(createClient(ProbeService, transport).echo({}));
  const closing = sockets.map((socket) => socket.readyState >= WebSocket.CLOSING);
  await connect(url).echo({});
  return { code, closing, made: sockets.length };
}

export function unreachable(url: string) {
  return failure(connect(url).echo({}));
}
