import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { Transform } from "node:stream";

const ignore = () => {};
const BAD_GATEWAY = "<html><body>502 Bad Gateway</body></html>";

let proxies = 0;

/** A TCP proxy on loopback that fails when it is told to. */
export class FaultyProxy {
  /** What a new connection meets: "forward", "silent" or "502". */
  mode = "forward";
  /** How many connections have been accepted. */
  accepted = 0;

  // An address of its own, so that nothing else takes the port during a restart.
  #host = `127.1.${Math.floor(proxies / 250)}.${(proxies++ % 250) + 1}`;
  #port = 0;
  #server = net.createServer({ allowHalfOpen: true, noDelay: true }, (client) => this.#accept(client));
  #sockets = new Set();
  #upstream;
  #options;

  /** `baseProtocol` hides a WebSocket's subprotocol. `uploadRate` is in bytes a second. */
  constructor(upstream, options = {}) {
    this.#upstream = new URL(upstream);
    this.#options = options;
  }

  get address() {
    return `${this.#host}:${this.#port}`;
  }

  async start() {
    await once(this.#server.listen(this.#port, this.#host), "listening");
    this.#port = this.#server.address().port;
    return this;
  }

  /** Stops listening and closes every connection, as when the process exits. */
  stop() {
    this.#server.close();
    this.#sockets.forEach((socket) => socket.destroy());
  }

  reset() {
    this.#sockets.forEach((socket) => socket.resetAndDestroy());
  }

  /** Passes on nothing more over today's connections, not even their end. */
  freeze() {
    for (const socket of this.#sockets) {
      socket.frozen = true;
      socket.unpipe().pause();
    }
  }

  #track(socket) {
    this.#sockets.add(socket);
    return socket.on("error", ignore).on("close", () => this.#sockets.delete(socket));
  }

  #accept(client) {
    const { mode } = this;
    this.accepted++;
    this.#track(client);
    if (mode === "silent") return;
    client.once("data", (head) => {
      client.pause();
      if (mode === "forward") this.#forward(client, head);
      else if (String(head).startsWith("PRI * HTTP/2")) this.#http2Gateway(client, head);
      else {
        const headers = `content-type: text/html\r\ncontent-length: ${BAD_GATEWAY.length}\r\nconnection: close`;
        client.resume().end(`HTTP/1.1 502 Bad Gateway\r\n${headers}\r\n\r\n${BAD_GATEWAY}`);
      }
    });
  }

  #forward(client, head) {
    const { hostname: host, port } = this.#upstream;
    const server = this.#track(net.connect({ host, port, allowHalfOpen: true, noDelay: true }));
    const { baseProtocol, uploadRate } = this.#options;
    server.write(baseProtocol ? String(head).replace("Sec-WebSocket-Protocol", "X-Hidden") : head);
    (uploadRate ? client.pipe(throttle(uploadRate)) : client).pipe(server).pipe(client);
    client.on("error", () => client.frozen || server.destroy());
    server.on("error", () => server.frozen || client.destroy());
  }

  /** An HTTP/2 gateway keeps the client's connection, and forwards over it again once its backend is up. */
  #http2Gateway(client, head) {
    const gateway = http2.createServer().on("stream", (stream, headers) => {
      stream.on("error", ignore);
      if (this.mode === "502") {
        stream.respond({ ":status": 502, "content-type": "text/html" });
        stream.resume().end(BAD_GATEWAY);
        return;
      }
      const backend = http2.connect(this.#upstream).on("error", ignore);
      const request = backend.request(headers).on("error", ignore);
      let trailers = {};
      request.on("trailers", (received) => (trailers = received));
      request.on("response", (response) => {
        stream.respond(response, { waitForTrailers: true });
        request.pipe(stream);
      });
      stream.on("wantTrailers", () => stream.sendTrailers(trailers));
      stream.on("close", () => backend.destroy()).pipe(request);
    });
    client.unshift(head);
    gateway.emit("connection", client);
  }
}

function throttle(bytesPerSecond) {
  return new Transform({
    transform(chunk, _, done) {
      setTimeout(done, (1000 * chunk.length) / bytesPerSecond, null, chunk);
    },
  });
}
