import type { VNode } from "preact";

import { count } from "../format.js";
import { type Schema, shortName } from "../schema.js";
import { Deprecated, Prose } from "./controls.js";
import { linkTo } from "./hooks.js";
import { Icon, SHAPE_NAMES } from "./icon.js";

/** The first page: every service and method. `missing` is a link's method that is not among them. */
export function Overview({ schema, missing }: { schema: Schema; missing: string }): VNode {
  const { services } = schema;
  const methods = services.reduce((sum, service) => sum + service.methods.length, 0);
  return (
    <div class="overview">
      {missing && <p class="notice">This server has no method {missing}.</p>}
      <header class="stack">
        <h1>{schema.title ?? "API console"}</h1>
        <Prose class="lead" text={schema.about} />
        <p class="hint">{`${count(methods, "method")} in ${count(services.length, "service")}. Choose one to read about it and call it.`}</p>
      </header>
      {services.map((service) => (
        <section key={service.name} class="stack">
          <div class="title-row">
            <h2>{shortName(service.name)}</h2>
            <span class="type">{service.name}</span>
            <Deprecated when={service.deprecated} />
          </div>
          <Prose class="hint" text={service.comment} />
          <ul class="method-table">
            {service.methods.map(({ name, procedure, shape, comment, deprecated, routes: [route] = [] }) => (
              <li key={name}>
                <a href={linkTo(procedure)}>
                  <Icon name={shape} label={SHAPE_NAMES[shape]} />
                  <span class="name">
                    {name} <Deprecated when={deprecated} />
                  </span>
                  <span>
                    <Prose text={comment?.split("\n")[0]} />
                    {route && <span class="type">{`${route.verb} ${route.template}`}</span>}
                  </span>
                  <span class="shape" aria-hidden>
                    {SHAPE_NAMES[shape]}
                  </span>
                </a>
              </li>
            ))}
          </ul>
        </section>
      ))}
    </div>
  );
}
