import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

import type { Call } from "../calls/call.js";
import type { Header } from "../calls/exchange.js";
import type { Failure } from "../calls/failure.js";
import { duration } from "../format.js";
import { type Method, shortName, streamsRequests } from "../schema.js";
import type { Workspace } from "../state/workspace.js";
import { Tabs } from "./controls.js";
import { useObserved, useRedraw } from "./hooks.js";
import { JsonView } from "./json-view.js";
import { MessageLog } from "./message-log.js";
import { TokenButton } from "./token.js";
import { TypeView } from "./type-view.js";

export function ResponsePane({ workspace }: { workspace: Workspace }): VNode {
  const { schema, method, call } = workspace;
  useObserved(call);
  const body = method.shape === "unary" ? "Body" : "Messages";
  // A new call turns from the description of the type to its own outcome.
  const [choice, setChoice] = useState({ tab: body, call });
  const tab = !call ? "Schema" : choice.tab === "Schema" && choice.call !== call ? body : choice.tab;
  const isStream = method.shape === "server_stream" || method.shape === "bidi";
  return (
    <section class="pane response" aria-labelledby="response-title">
      <div class="pane-head">
        <h2 id="response-title">Response</h2>
        <span class="type">{`${isStream ? "stream " : ""}${shortName(method.response)}`}</span>
        <span class="outcome">
          {call && <Timing call={call} />}
          <span role="status">{call ? <Status status={call.status} /> : <span class="hint">No call yet</span>}</span>
        </span>
      </div>
      <Tabs
        label="Response view"
        tabs={call ? [body, "Headers", "Trailers", "Schema"] : ["Schema"]}
        selected={tab}
        counts={
          call && {
            Messages: call.log.sent + call.log.received,
            Headers: call.headers.length,
            Trailers: call.trailers.length,
          }
        }
        onSelect={(selected) => setChoice({ tab: selected, call })}
      >
        {call && tab === body && <Body key={call.startedAt} method={method} call={call} />}
        {call && tab === "Headers" && (
          <Metadata rows={call.headers} none={`No headers${call.running ? " yet" : ""}.`} />
        )}
        {call && tab === "Trailers" && (
          <Metadata rows={call.trailers} none={`No trailers${call.running ? " yet" : ""}.`} />
        )}
        {tab === "Schema" && <TypeView schema={schema} type={method.response} />}
      </Tabs>
    </section>
  );
}

const toneOf = (status: string): string => (["ok", "running", "canceled"].includes(status) ? status : "failed");

export function Status({ status }: { status: string }): VNode {
  return <span class={`status ${toneOf(status)}`}>{status}</span>;
}

function Timing({ call }: { call: Call }): VNode {
  const redraw = useRedraw();
  useEffect(() => {
    const timer = call.running ? setInterval(redraw, 100) : undefined;
    return () => clearInterval(timer);
  }, [call.running, redraw]);
  return <span class="timing">{`${call.protocol} · ${duration(call.elapsedMs)}`}</span>;
}

function Body({ method, call }: { method: Method; call: Call }): VNode {
  const [first] = call.log.entries;
  const waiting =
    streamsRequests(method) && call.inputOpen ? "The stream is open. Send a message." : "Waiting for the server…";
  return (
    <>
      {first && method.shape === "unary" && <JsonView json={first.json} />}
      {first && method.shape !== "unary" && <MessageLog call={call} opensResponse={method.shape === "client_stream"} />}
      {!first && !call.failure && <p class="empty">{call.running ? waiting : "The stream ended with no messages."}</p>}
      {call.failure && <FailureView failure={call.failure} />}
    </>
  );
}

function FailureView({ failure: { code, message, violations, details } }: { failure: Failure }): VNode {
  return (
    <div class="failure" role="group" aria-label="Failure" tabIndex={0}>
      <div class={`summary ${toneOf(code)}`}>
        <p class="prose">
          <strong>{code}</strong>
          {message}
        </p>
        {code === "unauthenticated" && <TokenButton />}
      </div>
      {violations.length > 0 && (
        <div class="stack">
          <span class="type">google.rpc.BadRequest</span>
          <Metadata rows={violations.map(({ field, description }) => [field || "(request)", description])} />
        </div>
      )}
      {details.map(({ type, json }, index) => (
        <div key={index} class="stack">
          <span class="type">{type}</span>
          <JsonView json={JSON.stringify(json)} />
        </div>
      ))}
    </div>
  );
}

function Metadata({ rows, none }: { rows: Header[]; none?: string }): VNode {
  if (rows.length === 0) return <p class="empty">{none}</p>;
  return (
    <dl class="metadata">
      {rows.map(([name, value], index) => (
        <div key={index}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
