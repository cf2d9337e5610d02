// Builds the files that the runtime embeds: `node build.js [FOLDER]`.

import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const outdir = resolve(process.argv[2] ?? join(here, "../runtime/src/transport/console/assets"));

const notice = `/* oxlint-disable */
/*! Built from console/ in procframe's repository. Do not edit.

Includes parts of @connectrpc/connect (Apache-2.0, The Connect Authors), of @bufbuild/protobuf
(Apache-2.0 AND BSD-3-Clause, Buf Technologies, Inc. and Google Inc.), and Preact:

${readFileSync(join(here, "node_modules/preact/LICENSE"), "utf8")}*/`;

mkdirSync(outdir, { recursive: true });
buildSync({
  absWorkingDir: here,
  entryPoints: [
    { in: "src/main.tsx", out: "console" },
    { in: "src/styles/index.css", out: "console" },
  ],
  tsconfig: "tsconfig.json",
  // An alias is resolved from this folder, so client-ts's files share its dependencies and need none installed.
  alias: { "@bufbuild/protobuf": "@bufbuild/protobuf", "@connectrpc/connect": "@connectrpc/connect" },
  outdir,
  bundle: true,
  minify: true,
  format: "esm",
  target: ["chrome123", "firefox124", "safari17.5"],
  lineLimit: 500,
  banner: { js: notice },
  logLevel: "warning",
});
for (const name of ["index.html", "icon.svg"]) copyFileSync(join(here, "src", name), join(outdir, name));
