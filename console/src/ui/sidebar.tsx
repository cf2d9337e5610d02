import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";

import { duration } from "../format.js";
import { type Method, type Schema, shortName } from "../schema.js";
import { history, type PastCall } from "../state/history.js";
import { workspaces } from "../state/workspace.js";
import { Tabs } from "./controls.js";
import { linkTo, useObserved } from "./hooks.js";
import { Icon, SHAPE_NAMES } from "./icon.js";
import { Status } from "./response-pane.js";

export type SidebarTab = "Methods" | "History";

interface Props {
  schema: Schema;
  current: string;
  /** Called when a method is chosen, even the current one. */
  onChoose(): void;
}

export function Sidebar(props: Props & { tab: SidebarTab; onTab(tab: SidebarTab): void }): VNode {
  return (
    <nav class="sidebar" id="sidebar" aria-label="Methods and history">
      <Tabs<SidebarTab> label="List" tabs={["Methods", "History"]} selected={props.tab} onSelect={props.onTab}>
        {props.tab === "Methods" ? <Methods {...props} /> : <History {...props} />}
      </Tabs>
    </nav>
  );
}

function searchText({ procedure, comment, routes = [] }: Method): string {
  return [procedure, comment, ...routes.flatMap(({ verb, template }) => [verb, template])].join(" ").toLowerCase();
}

/** The arrow keys move through the search box and the links. */
function onArrow(event: KeyboardEvent & { currentTarget: HTMLElement }): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  const stops = [...event.currentTarget.querySelectorAll<HTMLElement>("input, a")];
  stops[stops.indexOf(event.target as HTMLElement) + step]?.focus();
  event.preventDefault();
}

function Methods({ schema, current, onChoose }: Props): VNode {
  useObserved(workspaces);
  const [query, setQuery] = useState("");
  const found = useMemo(() => {
    const words = query.toLowerCase().split(/\s+/);
    const matches = (method: Method) => words.every((word) => searchText(method).includes(word));
    const services = schema.services.map((service) => ({ ...service, methods: service.methods.filter(matches) }));
    return services.filter(({ methods }) => methods.length > 0);
  }, [schema, query]);
  useLayoutEffect(
    () => document.querySelector(".sidebar [aria-current=page]")?.scrollIntoView({ block: "nearest" }),
    [current],
  );

  const methods = found.flatMap((service) => service.methods);
  // Tab stops at one link only, however many there are.
  const stop = methods.find(({ procedure }) => procedure === current) ?? methods[0];
  function onEnter(event: KeyboardEvent): void {
    const best = methods.find(({ name }) => name.toLowerCase() === query.trim().toLowerCase()) ?? methods[0];
    if (event.key !== "Enter" || !best) return;
    location.hash = linkTo(best.procedure);
    onChoose();
  }
  return (
    <div class="method-list" onKeyDown={onArrow}>
      <div class="search">
        <Icon name="search" />
        <input
          id="search"
          type="search"
          placeholder="Search"
          aria-label="Search methods"
          aria-keyshortcuts="/"
          autocomplete="off"
          spellcheck={false}
          value={query}
          onInput={(event) => setQuery(event.currentTarget.value)}
          onKeyDown={onEnter}
        />
        {!query && <kbd aria-hidden>/</kbd>}
      </div>
      {found.map((service) => (
        <div key={service.name}>
          <p class="service-name" title={service.name}>
            {shortName(service.name)} <span>{service.name.replace(/\.?[^.]*$/, "")}</span>
          </p>
          <ul aria-label={service.name}>
            {service.methods.map((method) => (
              <li key={method.name}>
                <a
                  href={linkTo(method.procedure)}
                  title={method.comment?.split("\n")[0]}
                  aria-current={method.procedure === current ? "page" : undefined}
                  tabIndex={method === stop ? 0 : -1}
                  onClick={onChoose}
                >
                  <Icon name={method.shape} label={SHAPE_NAMES[method.shape]} />
                  <span class={method.deprecated || service.deprecated ? "name struck" : "name"}>{method.name}</span>
                  {(method.deprecated || service.deprecated) && <span class="hidden">deprecated</span>}
                  {workspaces.isRunning(method) && <span class="dot" role="img" aria-label="A call is running" />}
                </a>
              </li>
            ))}
          </ul>
        </div>
      ))}
      <div role="status">{found.length === 0 && <p class="empty">No method matches.</p>}</div>
    </div>
  );
}

function History({ schema, onChoose }: Props): VNode {
  useObserved(history);
  const methods = new Map(
    schema.services.flatMap((service) => service.methods.map((method) => [method.procedure, method])),
  );
  if (!history.calls.some(({ procedure }) => methods.has(procedure)))
    return <p class="empty">Your calls will be listed here.</p>;

  function row(past: PastCall, index: number): VNode | undefined {
    const method = methods.get(past.procedure);
    if (!method) return undefined;
    const at = new Date(past.at);
    const isToday = at.toDateString() === new Date().toDateString();
    const when = isToday ? at.toTimeString().slice(0, 8) : at.toLocaleDateString("en", { dateStyle: "medium" });
    const restore = () => {
      workspaces.of(schema, method).restore(past);
      location.hash = linkTo(past.procedure);
      onChoose();
    };
    return (
      <li key={index}>
        <button type="button" onClick={restore}>
          <span class="name">{method.name}</span>
          <Status status={past.status} />
          {past.request && <span class="preview">{past.request.slice(0, 80)}</span>}
          <span class="timing">{`${when} · ${duration(past.elapsedMs)}`}</span>
        </button>
      </li>
    );
  }
  return (
    <div class="history">
      <ul>{history.calls.map(row)}</ul>
      <button type="button" class="text-button quiet" onClick={() => history.clear()}>
        Clear history
      </button>
    </div>
  );
}
