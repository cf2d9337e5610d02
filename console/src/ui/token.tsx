import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

import { options } from "../state/options.js";
import { server } from "../state/server.js";
import { Dialog, Problem, Prose } from "./controls.js";
import { useObserved } from "./hooks.js";
import { Icon } from "./icon.js";
import { Headers } from "./options-view.js";

async function applyToken(token: string): Promise<void> {
  options.update({ token });
  await server.load();
}

function TokenForm(props: { refusal?: string; children: ComponentChildren; onToken(token: string): void }): VNode {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState("");
  useLayoutEffect(() => input.current?.focus(), []);
  const token = text.trim().replace(/^bearer\s+/i, "");
  const isPrintable = !/[^ -~]/.test(token);
  const problem = isPrintable ? props.refusal : "A token is printable ASCII";
  function submit(event: Event): void {
    event.preventDefault();
    if (isPrintable) props.onToken(token);
  }
  return (
    <form class="stack roomy" onSubmit={submit}>
      <div class="field">
        <div class="field-head">
          <label for={id}>Bearer token</label>
        </div>
        <input
          ref={input}
          id={id}
          type="password"
          autocomplete="off"
          aria-invalid={!!problem}
          aria-describedby={`${id}-about`}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <div id={`${id}-about`} aria-live="polite">
          {problem ? (
            <Problem text={problem} />
          ) : (
            <p class="hint">It is kept only in this tab's memory, until you reload.</p>
          )}
        </div>
      </div>
      {props.children}
    </form>
  );
}

/** What stands in for the whole console while the server withholds its schema. */
export function SignIn({ message }: { message: string }): VNode {
  const [refusal, setRefusal] = useState<string>();
  async function signIn(token: string): Promise<void> {
    await applyToken(token);
    setRefusal(server.refusal?.message);
  }
  return (
    <div class="welcome">
      <div class="stack">
        <h1>Sign in</h1>
        <p>This server needs to know who is calling.</p>
        <Prose class="hint" text={options.token ? undefined : `The server says: ${message}`} />
      </div>
      <TokenForm refusal={refusal ?? (options.token ? message : undefined)} onToken={signIn}>
        <details>
          <summary>Use other headers</summary>
          <Headers />
        </details>
        <button type="submit" class="button primary">
          Sign in
        </button>
      </TokenForm>
    </div>
  );
}

export function TokenButton(): VNode {
  useObserved(options);
  const [isOpen, setOpen] = useState(false);
  const anchor = useRef<HTMLButtonElement>(null);
  function finish(token: string): void {
    anchor.current?.parentElement?.querySelector("dialog")?.close();
    void applyToken(token);
  }
  return (
    <>
      <button
        ref={anchor}
        type="button"
        class={options.token ? "button has-token" : "button"}
        onClick={() => setOpen(true)}
      >
        <Icon name="key" />
        {options.token ? "Change token" : "Set token"}
      </button>
      {isOpen && (
        <Dialog title="Token" onClose={() => setOpen(false)}>
          <TokenForm onToken={(token) => finish(token || options.token)}>
            <div class="buttons">
              {options.token && (
                <button type="button" class="button" onClick={() => finish("")}>
                  Forget token
                </button>
              )}
              <button type="submit" class="button primary">
                Use token
              </button>
            </div>
          </TokenForm>
        </Dialog>
      )}
    </>
  );
}
