import { Code, ConnectError } from "@connectrpc/connect";
import { createEnvelopeReadableStream, encodeEnvelope } from "@connectrpc/connect/protocol";
import { trailerFlag, trailerParse, validateResponse, validateTrailer } from "@connectrpc/connect/protocol-grpc-web";

import type { Schema } from "../schema.js";
import { type Exchange, serverUrl } from "./exchange.js";

/** Calls over gRPC-Web, which frames every shape alike. A page cannot stream a body, so the requests go together. */
export async function* overGrpcWeb(schema: Schema, exchange: Exchange): AsyncIterable<string> {
  const { method, timeoutMs, signal } = exchange;
  const parts: BlobPart[] = [];
  for await (const request of exchange.requests)
    parts.push(encodeEnvelope(0, new TextEncoder().encode(request)) as BlobPart);
  const headers = new Headers([
    ...exchange.headers,
    ["content-type", "application/grpc-web+json"],
    ["x-grpc-web", "1"],
  ]);
  if (timeoutMs !== undefined) headers.set("grpc-timeout", `${timeoutMs}m`);

  const init = { method: "POST", headers, body: await new Blob(parts).arrayBuffer(), signal };
  const response = await fetch(serverUrl(schema, method.procedure), init).catch(unavailable("cannot reach the server"));
  exchange.onHeaders(response.headers);
  if (!response.ok) throw await refusal(response);
  const { foundStatus, headerError } = validateResponse(response.status, response.headers);
  if (headerError) throw headerError;
  if (foundStatus) return;
  if (!response.body || !response.headers.get("content-type")?.startsWith("application/grpc-web")) {
    throw new ConnectError("the answer is not gRPC-Web: a proxy may have answered in the server's place", Code.Unknown);
  }

  const [reader, decoder] = [createEnvelopeReadableStream(response.body).getReader(), new TextDecoder()];
  let trailers: Headers | undefined;
  for (;;) {
    const { value } = await reader.read().catch(unavailable("the connection was lost"));
    if (!value) break;
    if (value.flags & trailerFlag) trailers = trailerParse(value.data);
    else yield decoder.decode(value.data);
  }
  if (!trailers) throw new ConnectError("the response ended without a status", Code.Unavailable);
  exchange.onTrailers(trailers);
  validateTrailer(trailers, response.headers);
}

const unavailable = (message: string) => (): never => {
  throw new ConnectError(message, Code.Unavailable);
};

/** The failure that an HTTP error stands for, with the reason that the server gave. */
export async function refusal(response: Response): Promise<ConnectError> {
  const body: unknown = await response.json().catch(() => undefined);
  const said =
    body instanceof Object && "message" in body && typeof body.message === "string" ? body.message : undefined;
  let code = Code.Unknown;
  try {
    validateResponse(response.status, response.headers);
  } catch (error) {
    code = ConnectError.from(error).code;
  }
  return new ConnectError(said ?? `HTTP status ${response.status}`, code);
}
