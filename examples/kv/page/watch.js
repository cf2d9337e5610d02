// Shows each key's value, the latest change first, from one Watch call over WebSocket.
const status = document.querySelector("[role=status]");
const table = document.querySelector("tbody");
const rows = new Map();
let revision = "0";
let current;

function show(entry) {
  rows.get(entry.key)?.remove();
  const row = table.insertRow(0);
  // As text, whatever markup it holds. ProtoJSON leaves an empty value out.
  for (const text of [entry.key, entry.value ?? "", entry.revision]) row.insertCell().textContent = text;
  rows.set(entry.key, row);
  revision = entry.revision;
}

function watch(token) {
  current?.close();
  const socket = new WebSocket(new URL("ws", location.href).href.replace(/^http/, "ws"));
  current = socket;
  const send = (frame) => socket.send(JSON.stringify({ id: "watch", ...frame }));

  socket.addEventListener("open", () => {
    const metadata = { authorization: `Bearer ${token}` };
    send({ type: "open", procedure: "/kv.v1.KvService/Watch", shape: "server_stream", metadata });
    send({ type: "message", payload: { after: revision } });
    send({ type: "close" });
    status.textContent = "Watching.";
  });
  socket.addEventListener("message", ({ data }) => {
    const frame = JSON.parse(data);
    if (frame.type === "message") show(frame.payload);
    if (frame.type !== "error") return;
    status.textContent = `${frame.error.code}: ${frame.error.message}`;
    if (frame.error.code !== "unavailable") current = undefined;
    socket.close();
  });
  socket.addEventListener("close", () => {
    if (current !== socket) return;
    status.textContent = "Reconnecting…";
    setTimeout(() => current === socket && watch(token), 1000);
  });
}

document.querySelector("form").addEventListener("submit", (event) => {
  event.preventDefault();
  watch(document.querySelector("input").value);
});
