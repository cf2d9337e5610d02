import type { VNode } from "preact";

import { serverUrl } from "../calls/exchange.js";
import type { Service } from "../schema.js";
import type { Workspace } from "../state/workspace.js";
import { CopyButton, Deprecated, Prose } from "./controls.js";
import { useObserved } from "./hooks.js";
import { Icon, SHAPE_NAMES } from "./icon.js";
import { RequestPane } from "./request-pane.js";
import { ResponsePane } from "./response-pane.js";

export function MethodView({ service, workspace }: { service: Service; workspace: Workspace }): VNode {
  useObserved(workspace);
  const { schema, method } = workspace;
  const prefix = new URL(serverUrl(schema, "/")).pathname.slice(0, -1);
  return (
    <div class="method">
      <div class="method-head" role="group" aria-label="About the method" tabIndex={0}>
        <p class="eyebrow">{service.name}</p>
        <div class="title-row">
          <h1>{method.name}</h1>
          <span class={`tag shape ${method.shape}`}>
            <Icon name={method.shape} />
            {SHAPE_NAMES[method.shape]}
          </span>
          <Deprecated when={method.deprecated || service.deprecated} />
          <CopyButton
            icon="link"
            label="Copy a link to this method"
            text={() => location.href.replace(location.search, "")}
          />
        </div>
        <Prose text={method.comment} />
        {method.routes && (
          <ul class="routes" aria-label="REST routes">
            {method.routes.map(({ verb, template }) => (
              <li key={verb + template}>
                <strong>{verb}</strong> {prefix + template}
              </li>
            ))}
          </ul>
        )}
      </div>
      <div class="panes">
        <RequestPane workspace={workspace} />
        <ResponsePane workspace={workspace} />
      </div>
    </div>
  );
}
