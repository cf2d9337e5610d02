import type { VNode } from "preact";

import type { Header } from "../calls/exchange.js";
import type { Protocol } from "../calls/protocol.js";
import type { Method } from "../schema.js";
import { headerProblem, options } from "../state/options.js";
import { IconButton, Problem } from "./controls.js";
import { focusSoon, useObserved } from "./hooks.js";
import { Icon } from "./icon.js";

export function OptionsView({ method }: { method: Method }): VNode {
  useObserved(options);
  const problem = options.timeoutProblem;
  const isFixed = !method.http || !method.ws;
  return (
    <div class="fields">
      <Headers />
      <div class="field">
        <div class="field-head">
          <label for="timeout">Timeout</label>
        </div>
        <input
          id="timeout"
          type="text"
          class="mono"
          placeholder="e.g. 30s"
          autocomplete="off"
          aria-invalid={!!problem}
          aria-describedby={problem && "timeout-problem"}
          value={options.timeout}
          onInput={(event) => options.update({ timeout: event.currentTarget.value })}
        />
        <Problem id="timeout-problem" text={problem} />
      </div>
      <div class="field">
        <div class="field-head">
          <label for="protocol">Protocol</label>
        </div>
        {isFixed && <p class="hint">This method is exposed over only one.</p>}
        <select
          id="protocol"
          disabled={isFixed}
          value={isFixed ? (method.http ? "gRPC-Web" : "WebSocket") : (options.protocol ?? "")}
          onChange={(event) =>
            options.update({ protocol: (event.currentTarget.value || undefined) as Protocol | undefined })
          }
        >
          <option value="">Automatic</option>
          <option value="gRPC-Web">gRPC-Web</option>
          <option value="WebSocket">WebSocket</option>
        </select>
      </div>
      <p class="hint">These apply to every method, until the page is closed or reloaded.</p>
    </div>
  );
}

export function Headers(): VNode {
  useObserved(options);
  const { rows } = options;

  function add(): void {
    options.update({ rows: [...rows, ["", ""]] });
    focusSoon(`#header-${rows.length}-0`);
  }

  function remove(index: number): void {
    options.update({ rows: rows.toSpliced(index, 1) });
    focusSoon("#add-header");
  }

  function row(header: Header, index: number): VNode {
    const problem = headerProblem(header);
    return (
      <div key={index} class="item">
        <div class="item-row">
          {["name", "value"].map((part, at) => (
            <input
              key={part}
              id={`header-${index}-${at}`}
              type="text"
              class="mono"
              placeholder={part}
              autocomplete="off"
              autocapitalize="off"
              spellcheck={false}
              aria-label={`Header ${index + 1} ${part}`}
              aria-invalid={!!problem}
              aria-describedby={problem && `header-${index}-problem`}
              value={header[at]}
              onInput={(event) =>
                options.update({ rows: rows.with(index, header.with(at, event.currentTarget.value) as Header) })
              }
            />
          ))}
          <IconButton icon="close" label={`Remove header ${index + 1}`} onClick={() => remove(index)} />
        </div>
        <Problem id={`header-${index}-problem`} text={problem} />
      </div>
    );
  }

  return (
    <div class="field">
      <div class="field-head">
        <span class="name">Headers</span>
      </div>
      <div class="items">
        {rows.map(row)}
        <button type="button" class="text-button" id="add-header" onClick={add}>
          <Icon name="add" />
          Add header
        </button>
      </div>
    </div>
  );
}
