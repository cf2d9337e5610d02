import type { VNode } from "preact";

import type { Shape } from "../schema.js";

const PATHS = {
  add: "M8 3v10M3 8h10",
  alert: "M8 5v3.5M8 11v.01M14.5 8a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0",
  check: "M3 8.5l3.2 3.2L13 4.8",
  chevron: "M6 4l4 4-4 4",
  close: "M4 4l8 8M12 4l-8 8",
  copy: "M5.5 5.5h8v8h-8zM10.5 3V2.5h-8v8H3",
  down: "M8 3v10M4 9l4 4 4-4",
  key: "M7.5 8.5L14 2M11.5 4.5l2 2M8.5 11a3.2 3.2 0 1 1-6.4 0 3.2 3.2 0 0 1 6.4 0",
  link: "M6.5 9.5l3-3M7 4.2l1.3-1.3a3.4 3.4 0 0 1 4.8 4.8L11.8 9M9 11.8l-1.3 1.3a3.4 3.4 0 0 1-4.8-4.8L4.2 7",
  menu: "M2.5 4h11M2.5 8h11M2.5 12h11",
  moon: "M13.5 9.5a6 6 0 0 1-7-7 5.7 5.7 0 1 0 7 7",
  search: "M10.5 10.5L14 14M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0",
  sun: "M11 8a3 3 0 1 1-6 0 3 3 0 0 1 6 0M8 1v1M8 14v1M1 8h1M14 8h1M3 3l.8.8M12.2 12.2l.8.8M3 13l.8-.8M12.2 3.8l.8-.8",
  terminal: "M2.5 4l4 4-4 4M8.5 12.5h5",
  up: "M8 13V3M4 7l4-4 4 4",
  // A doubled arrowhead is a stream: requests go up, and responses come down.
  unary: "M4.5 13V3M2 5.5L4.5 3 7 5.5M11.5 3v10M9 10.5l2.5 2.5 2.5-2.5",
  server_stream: "M8 2v11.5M4.5 6L8 9.5 11.5 6M4.5 10L8 13.5l3.5-3.5",
  client_stream: "M8 14V2.5M4.5 10L8 6.5l3.5 3.5M4.5 6L8 2.5 11.5 6",
  bidi: "M4 14V2.5M1.5 5L4 2.5 6.5 5M1.5 8.5L4 6l2.5 2.5M12 2v11.5M9.5 11l2.5 2.5 2.5-2.5M9.5 7.5L12 10l2.5-2.5",
};

export type IconName = keyof typeof PATHS;

/** Without a label it is decoration. */
export function Icon({ name, label }: { name: IconName; label?: string }): VNode {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" role="img" aria-hidden={!label}>
      {label && <title>{label}</title>}
      <path d={PATHS[name]} />
    </svg>
  );
}

export const SHAPE_NAMES: Record<Shape, string> = {
  unary: "Unary",
  server_stream: "Server stream",
  client_stream: "Client stream",
  bidi: "Bidirectional stream",
};
