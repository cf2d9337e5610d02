import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

import { refusedByWebSocket } from "../calls/protocol.js";
import { shortName, streamsRequests } from "../schema.js";
import { options } from "../state/options.js";
import type { RequestTab, Workspace } from "../state/workspace.js";
import { Problem, Prose, Tabs } from "./controls.js";
import { CopyDialog } from "./copy-dialog.js";
import { Form } from "./form.js";
import { focusSoon, useObserved } from "./hooks.js";
import { Icon } from "./icon.js";
import { OptionsView } from "./options-view.js";

const TABS: RequestTab[] = ["Form", "JSON", "Options"];
const FIRST_PROBLEM = '.request [aria-invalid="true"]';

export function RequestPane({ workspace }: { workspace: Workspace }): VNode {
  useObserved(options);
  const { schema, method, tab, typed, problems, violations } = workspace;
  const [isCopying, setCopying] = useState(false);

  useLayoutEffect(() => {
    if (violations.length > 0) document.querySelector(".request .problem")?.scrollIntoView({ block: "nearest" });
  }, [violations]);

  function ifValid(action: () => void): void {
    if (workspace.check()) action();
    else focusSoon(FIRST_PROBLEM);
  }

  function send(event: Event): void {
    event.preventDefault();
    ifValid(() => {
      workspace.send();
      // On a narrow screen the response is below the form.
      if (!streamsRequests(method))
        document.querySelector(".response .pane-head")?.scrollIntoView({ block: "nearest" });
    });
  }

  const listed = typed?.problem ?? [...problems].map(([path, text]) => (path ? `${path}: ${text}` : text)).join("\n");
  return (
    <section class="pane request" aria-labelledby="request-title">
      <form
        noValidate
        onSubmit={send}
        onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && send(event)}
      >
        <div class="pane-head">
          <h2 id="request-title">Request</h2>
          <span class="type">{`${streamsRequests(method) ? "stream " : ""}${shortName(method.request)}`}</span>
        </div>
        <Tabs
          label="Request view"
          tabs={TABS}
          selected={tab}
          counts={{ Options: options.rows.length + (options.timeout ? 1 : 0) + (options.protocol ? 1 : 0) }}
          onSelect={(selected) => workspace.update({ tab: selected })}
          aside={
            tab !== "Options" && (
              <button type="button" class="text-button quiet" onClick={() => workspace.reset()}>
                Reset
              </button>
            )
          }
        >
          <Prose class="notice" text={workspace.notice} />
          {tab === "Form" && (
            <>
              {typed?.problem && (
                <p class="notice">
                  The JSON has an error, so this is its last valid version. Editing here replaces it.
                </p>
              )}
              <Form
                form={{ schema, problems, violations }}
                type={method.request}
                draft={workspace.draft}
                onChange={(draft) => workspace.edit(draft)}
              />
            </>
          )}
          {tab === "JSON" && (
            <div class="json-editor">
              <textarea
                class="mono"
                aria-label="Request JSON"
                aria-invalid={!!listed}
                aria-describedby={listed && "json-problem"}
                autocapitalize="off"
                autocomplete="off"
                spellcheck={false}
                value={workspace.json}
                onInput={(event) => workspace.editJson(event.currentTarget.value)}
              />
              <Problem id="json-problem" text={listed} />
            </div>
          )}
          {tab === "Options" && <OptionsView method={method} />}
        </Tabs>
        <Actions
          workspace={workspace}
          onOpen={() => ifValid(() => workspace.start())}
          onCopy={() => ifValid(() => setCopying(true))}
        />
      </form>
      {isCopying && <CopyDialog workspace={workspace} onClose={() => setCopying(false)} />}
    </section>
  );
}

function Actions({
  workspace,
  onOpen,
  onCopy,
}: {
  workspace: Workspace;
  onOpen: () => void;
  onCopy: () => void;
}): VNode {
  const { schema, method, settings } = workspace;
  useObserved(workspace.call);
  const call = workspace.call?.running ? workspace.call : undefined;
  const isStream = streamsRequests(method);
  const refused = method.ws ? refusedByWebSocket(schema, settings.headers) : [];
  const why = refused.length > 0 ? `This server's WebSocket does not take the header \`${refused[0]}\`. ` : "";

  /** The button is about to go, and the focus must not go with it. */
  const button = (label: string, action: () => void, name = "") => (
    <button
      key={label}
      type="button"
      class={`button ${name}`}
      onClick={() => {
        document.getElementById("send")?.focus();
        action();
      }}
    >
      {label}
    </button>
  );
  return (
    <div class="actions">
      {isStream && (call?.protocol ?? settings.protocol) === "gRPC-Web" && (
        <Prose class="hint" text={`${why}Over gRPC-Web, the messages are sent together when you end the input.`} />
      )}
      <button type="submit" id="send" class="button primary" title="Ctrl+Enter" aria-disabled={call && !call.inputOpen}>
        {isStream ? "Send message" : "Send"}
      </button>
      {isStream && !call && button("Open stream", onOpen)}
      {isStream && call?.inputOpen && button("End input", () => call.endInput())}
      {call && button("Cancel", () => call.cancel(), "danger")}
      <button type="button" class="text-button quiet" onClick={onCopy}>
        <Icon name="terminal" />
        Copy as…
      </button>
    </div>
  );
}
