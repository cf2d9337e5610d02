import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

import type { Schema } from "../schema.js";
import { server } from "../state/server.js";
import { workspaces } from "../state/workspace.js";
import { focusSoon, useObserved, useRedraw } from "./hooks.js";
import { Icon } from "./icon.js";
import { MethodView } from "./method-view.js";
import { Overview } from "./overview.js";
import { Sidebar, type SidebarTab } from "./sidebar.js";
import { SignIn } from "./token.js";
import { TopBar } from "./top-bar.js";

export function App(): VNode {
  useObserved(server);
  const redraw = useRedraw();
  const [isMenuOpen, setMenuOpen] = useState(false);
  const [tab, setTab] = useState<SidebarTab>("Methods");
  const { schema } = server;
  const current = location.hash.replace(/^#(\/$)?/, "");

  useLayoutEffect(() => {
    function onKeyDown(event: KeyboardEvent): void {
      if (event.key === "Escape") setMenuOpen(false);
      const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
      if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      setTab("Methods");
      setMenuOpen(true);
      document.getElementById("search")?.focus();
      focusSoon("#search");
    }
    function onHashChange(): void {
      setMenuOpen(false);
      redraw();
      document.querySelector("main")?.scrollTo(0, 0);
    }
    addEventListener("hashchange", onHashChange);
    addEventListener("keydown", onKeyDown);
  }, [redraw]);

  function onChoose(): void {
    setMenuOpen(false);
    focusSoon("main");
  }

  return (
    <div class={isMenuOpen && schema ? "app menu-open" : "app"}>
      <TopBar schema={schema} isMenuOpen={isMenuOpen} onMenu={() => setMenuOpen(!isMenuOpen)} />
      <div class="alerts" role="alert">
        {!server.reachable && (
          <p class="offline">
            <Icon name="alert" />
            <span>
              <strong>The server is not answering.</strong> What you typed is kept, and the page reconnects by itself.
            </span>
          </p>
        )}
      </div>
      {schema && <Sidebar schema={schema} current={current} tab={tab} onTab={setTab} onChoose={onChoose} />}
      <main tabIndex={-1} onFocusIn={() => setMenuOpen(false)}>
        {schema ? <Page schema={schema} current={current} /> : <WithoutSchema />}
      </main>
    </div>
  );
}

function Page({ schema, current }: { schema: Schema; current: string }): VNode {
  const service = schema.services.find(({ name }) => current.startsWith(`/${name}/`));
  const method = service?.methods.find(({ procedure }) => procedure === current);
  useLayoutEffect(() => {
    document.title = [method?.name, `${schema.title ?? "API"} console`].filter(Boolean).join(" · ");
  }, [schema, method]);
  if (!service || !method) return <Overview schema={schema} missing={current} />;
  return <MethodView key={current} service={service} workspace={workspaces.of(schema, method)} />;
}

function WithoutSchema(): VNode {
  const { refusal } = server;
  if (refusal?.needsToken) return <SignIn message={refusal.message} />;
  if (!refusal) return <p class="empty">{server.reachable ? "Loading…" : "Waiting for the server…"}</p>;
  return (
    <div class="welcome">
      <div class="stack">
        <h1>The API could not be loaded</h1>
        <p class="prose hint">{refusal.message}</p>
      </div>
      <button type="button" class="button primary" onClick={() => server.load()}>
        Try again
      </button>
    </div>
  );
}
