// "Copy as": a call as a command for a POSIX shell.

import type { CallSettings } from "./calls/call.js";
import { serverUrl, websocketUrl } from "./calls/exchange.js";
import type { Draft } from "./request/draft.js";
import { encode } from "./request/encode.js";
import { fieldsOf, type Method, type Schema, streamsRequests } from "./schema.js";

export interface Command {
  tool: string;
  /** Absent if the tool cannot make this call, and the notes then say why. */
  text?: string;
  notes: string[];
}

/** Linux refuses an argument past 128 KiB. The shell's own `printf` has no such limit. */
const MAX_ARGUMENT = 30_000;

const CREDENTIAL = /auth|cookie|token|secret|key|passw|session|credential|signature|jwt/;

function quote(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** A terminal acts on control characters, even between quotes, and others hide or reorder text. */
function escapeInvisible(json: string): string {
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return json.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (found) => found.split("").map(escape).join(""));
}

const lines = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(" \\\n  ");

/** The lines of `messages`, piped into `command`. */
function piped(messages: string[], command: string): string {
  return messages.length === 0
    ? `${command} </dev/null`
    : `${lines("printf '%s\\n'", ...messages.map(quote))} |\n${command}`;
}

export function commands(schema: Schema, method: Method, requests: Draft[], settings: CallSettings): Command[] {
  const { timeoutMs } = settings;
  const tokenVariable = schema.tokenVariable ?? "TOKEN";
  const encodeAll = (plainMasks: boolean) =>
    requests.map((request) => encode(schema, method.request, request, { secrets: "omit", plainMasks }));
  const texts = (plainMasks: boolean) => encodeAll(plainMasks).map(({ json }) => escapeInvisible(JSON.stringify(json)));
  const messages = texts(false);
  const inline = !streamsRequests(method) && messages.every((message) => message.length < MAX_ARGUMENT);

  const notes: string[] = [];
  const headers = settings.headers.map(([name, value]) => {
    const isToken = name === "authorization" && /^bearer /i.test(value);
    if (!CREDENTIAL.test(name)) return { name, value, isToken, flag: `-H ${quote(`${name}: ${value}`)}` };
    const variable = isToken ? tokenVariable : `HEADER_${name.toUpperCase().replace(/\W/g, "_")}`;
    notes.push(
      `Set \`${variable}\` to ${isToken ? "your token" : `the value of \`${name}\``} first: the command does not contain it.`,
    );
    return { name, value, isToken, flag: `-H "${name}: ${isToken ? "Bearer " : ""}$${variable}"` };
  });
  const withheld = new Set(encodeAll(false).flatMap((encoded) => encoded.withheld));
  if (withheld.size > 0)
    notes.push(`Fields that may be secret are left out: ${[...withheld].map((path) => `\`${path}\``).join(", ")}.`);
  const noHttp = (tool: string): Command => ({ tool, notes: ["This method is exposed only over WebSocket."] });

  function program(name: string): Command {
    if (!method.command) return { tool: name, notes: ["This method has no command."] };
    const overSocket = !method.http || (streamsRequests(method) && settings.protocol === "WebSocket");
    const flags = [
      `--remote ${quote(overSocket ? websocketUrl(schema) : serverUrl(schema, "/").slice(0, -1))}`,
      ...headers.filter(({ isToken }) => !isToken).map(({ flag }) => flag),
      timeoutMs !== undefined && `--timeout ${timeoutMs}ms`,
      !streamsRequests(method) && `--json ${inline ? quote(messages.join("")) : "-"}`,
    ];
    // After the command's words, a field's flag wins over a global one of the same name.
    const fields = fieldsOf(schema, method.request).flatMap((field) => [field, ...fieldsOf(schema, field.type)]);
    const clashes = fields.some((field) => /^(remote|header|timeout|json)$/i.test(field.name));
    const words = method.command.map(quote).join(" ");
    const text = clashes ? lines(quote(name), ...flags, words) : lines(`${quote(name)} ${words}`, ...flags);
    return { tool: name, text: inline ? text : piped(messages, text), notes };
  }

  function curl(): Command {
    if (!method.http) return noHttp("curl");
    const isUnary = method.shape === "unary";
    const text = lines(
      `curl ${quote(serverUrl(schema, method.procedure))}`,
      `-H 'content-type: application/${isUnary ? "" : "connect+"}json'`,
      // To curl, a header with no value is one to remove.
      ...headers.map(({ name, value, flag }) => (value ? flag : `-H '${name};'`)),
      timeoutMs !== undefined && `-H 'connect-timeout-ms: ${timeoutMs}'`,
      isUnary ? `--data-binary ${inline ? quote(messages.join("")) : "@-"}` : "--data-binary @- --no-buffer --output -",
    );
    if (isUnary) return { tool: "curl", text: inline ? text : piped(messages, text), notes };
    const format = messages.map((message) => `${prefixOf(message)}%s`).join("");
    const framing = "In a stream, five bytes of framing come before each message, in the output too.";
    return {
      tool: "curl",
      text: `${lines(`printf '${format}'`, ...messages.map(quote))} |\n${text}`,
      notes: [...notes, framing],
    };
  }

  function grpcurl(): Command {
    if (!method.http) return noHttp("grpcurl");
    const root = new URL(serverUrl(schema, "/"));
    if (root.pathname !== "/")
      return { tool: "grpcurl", notes: [`gRPC cannot reach a server under a path, such as \`${root.pathname}\`.`] };
    const isPlain = root.protocol === "http:";
    const text = lines(
      isPlain ? "grpcurl -plaintext" : "grpcurl",
      ...headers.map(({ flag }) => flag),
      timeoutMs !== undefined && `-max-time ${timeoutMs / 1000}`,
      `-d ${inline ? quote(texts(true).join("")) : "@"}`,
      `${quote(`${root.hostname}:${root.port || (isPlain ? 80 : 443)}`)} ${method.procedure.slice(1)}`,
    );
    return {
      tool: "grpcurl",
      text: inline ? text : piped(texts(true), text),
      notes: [...notes, "grpcurl needs the server's reflection."],
    };
  }

  return [...(schema.program ? [program(schema.program)] : []), curl(), grpcurl()];
}

/** The flags and the length that come before a message of a Connect stream, as `printf` escapes. */
function prefixOf(message: string): string {
  const { length } = new TextEncoder().encode(message);
  const bytes = [0, length >>> 24, length >>> 16, length >>> 8, length];
  return bytes.map((byte) => `\\${(byte & 255).toString(8).padStart(3, "0")}`).join("");
}
