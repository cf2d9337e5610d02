import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";

import { commands } from "../commands.js";
import { count } from "../format.js";
import { streamsRequests } from "../schema.js";
import type { Workspace } from "../state/workspace.js";
import { CopyButton, Dialog, Prose, Tabs } from "./controls.js";

const MAX_SHOWN = 20_000;

export function CopyDialog({ workspace, onClose }: { workspace: Workspace; onClose: () => void }): VNode {
  const { schema, method, call } = workspace;
  const sent = streamsRequests(method) ? (call?.requests ?? []) : [];
  const all = useMemo(
    () => commands(schema, method, sent.length > 0 ? sent : [workspace.draft], workspace.settings),
    [schema, method],
  );
  const [tool, setTool] = useState((all.find(({ text }) => text) ?? all[0])?.tool ?? "");
  const { text, notes = [] } = all.find((command) => command.tool === tool) ?? {};
  return (
    <Dialog title="Copy as a command" onClose={onClose}>
      <Tabs label="Tool" tabs={all.map((command) => command.tool)} selected={tool} onSelect={setTool}>
        <div class="stack roomy">
          {text && <pre class="command">{text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text}</pre>}
          <div class="stack">
            {text && sent.length > 0 && (
              <p class="hint">It sends the {count(sent.length, "message")} of the latest call.</p>
            )}
            {notes.map((note) => (
              <Prose key={note} class="hint" text={note} />
            ))}
          </div>
          {text && (
            <div class="buttons">
              <CopyButton primary label="Copy command" text={() => text} />
            </div>
          )}
        </div>
      </Tabs>
    </Dialog>
  );
}
