import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";

const running = new Set();
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));

/** Runs `program serve --console` on loopback. */
export async function serve(program, env = {}, address = "127.0.0.1:0") {
  const child = spawn(join(process.env.PROGRAMS, program), ["serve", "--console", "--listen", address], {
    env: { RUST_LOG: "error", ...env },
    stdio: ["ignore", "ignore", "pipe"],
  });
  running.add(child);
  const url = await new Promise((resolve, reject) => {
    let log = "";
    child.stderr.on("data", (text) => {
      const ready = /^listening on (.*)\n/m.exec((log += text));
      if (ready) resolve(ready[1]);
    });
    child.on("error", reject).on("exit", () => reject(new Error(`${program} ended: ${log}`)));
  });
  const exited = once(child, "exit");
  return {
    url,
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
    restart: () => serve(program, env, new URL(url).host),
  };
}

/** A reverse proxy that has `server` under `prefix`, and nothing else. */
export async function proxy(server, prefix) {
  const { hostname: host, port } = new URL(server.url);
  const inner = (url) => (url.startsWith(`${prefix}/`) ? url.slice(prefix.length) : undefined);
  const sockets = new Set();
  const front = createServer((asked, answer) => {
    const path = inner(asked.url);
    if (!path) return answer.writeHead(404).end();
    const { method, headers } = asked;
    const forwarded = request({ host, port, path, method, headers, agent: false }, (reply) => {
      reply.pipe(answer.writeHead(reply.statusCode, reply.headers));
    });
    asked.pipe(forwarded.on("error", () => (answer.headersSent ? answer.destroy() : answer.writeHead(502).end())));
  });
  front.on("connection", (socket) => sockets.add(socket));
  front.on("upgrade", (asked, socket) => {
    if (!inner(asked.url)) return socket.destroy();
    const headers = Object.entries(asked.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    const back = connect(port, host).on("error", () => socket.destroy());
    back.write(`GET ${inner(asked.url)} HTTP/1.1\r\n${headers.join("")}\r\n`);
    socket
      .on("error", () => back.destroy())
      .pipe(back)
      .pipe(socket);
  });
  await once(front.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${front.address().port}${prefix}`,
    stop() {
      front.close();
      sockets.forEach((socket) => socket.destroy());
    },
  };
}
