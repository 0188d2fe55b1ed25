import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocketServer } from "ws";

/** A WebSocket server that does only what `onSocket` does, until the test ends. Returns its address. */
export async function bareServer(onSocket) {
  const bare = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", onSocket);
  onTestFinished(() => {
    for (const socket of bare.clients) socket.terminate();
    bare.close();
  });
  await once(bare, "listening");
  return `ws://127.0.0.1:${bare.address().port}`;
}
