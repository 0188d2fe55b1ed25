import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../core/result.ts";
import { type LdnEvent, LdnService, type ProxySocket, pollSet, type Result } from "../../ldn/index.ts";
import type { RunningServer } from "../../server/index.ts";

const GAME_ID = 0x7101_f154;
const PORT = 7777;
const STREAM_BYTES = 1024 * 1024;
const STEP_WITHIN_MS = 10_000;

type Row = [label: string, text: string];
/** Polls both players until `check` finds something in the events of a frame. */
type Until = <Found>(check: (events: readonly LdnEvent[]) => Found | undefined | false) => Promise<Found>;

/** One player on TCP and one on a WebSocket, as a browser would be, share a virtual LAN. */
export async function ldnDemo(server: RunningServer): Promise<{ ok: boolean; rows: Row[] }> {
  const alice = LdnService.connect(`tcp://${new URL(server.ldnUrl).hostname}:${server.ldnPort}`);
  const bob = LdnService.connect(server.ldnUrl);
  const both = pollSet(alice, bob);
  const rows: Row[] = [];
  const until: Until = async (check) => {
    for (const deadline = Date.now() + STEP_WITHIN_MS; Date.now() < deadline; await sleep(1)) {
      const events = both.poll();
      for (const event of events) if (event.type === "LdnRequestFailed") throw new Error(event.message);
      const found = check(events);
      if (found) return found;
    }
    throw new Error(`Nothing happened for ${STEP_WITHIN_MS} ms.`);
  };
  try {
    await meet(alice, bob, until, rows);
    rows.push(["UDP", await broadcast(alice, bob, until)]);
    rows.push(["TCP", await stream(alice, bob, until)]);
    return { ok: true, rows };
  } catch (thrown) {
    return { ok: false, rows: [...rows, ["Failed", messageOf(thrown)]] };
  } finally {
    alice.close();
    bob.close();
  }
}

async function meet(alice: LdnService, bob: LdnService, until: Until, rows: Row[]): Promise<void> {
  must(alice.openAccessPoint());
  must(alice.createNetwork({ userName: "Alice", localCommunicationId: GAME_ID, nodeCountMax: 4 }));
  rows.push(["Host", `Alice, over TCP, is ${await until(() => alice.ipv4Address())}`]);

  must(bob.openStation());
  must(bob.scan({ localCommunicationId: GAME_ID }));
  const [network] = (await until((events) => events.find((event) => event.type === "LdnScanResult"))).networks;
  if (!network) throw new Error("The scan found no network.");
  const seats = `${network.nodes.length} of ${network.nodeCountMax} seats taken`;
  rows.push(["Scan", `Bob, over a WebSocket, finds ${network.nodes[0]?.userName}'s network: ${seats}`]);

  must(bob.connect(network, { userName: "Bob" }));
  rows.push(["Join", `Bob is ${await until(() => bob.ipv4Address())}`]);
}

async function broadcast(alice: LdnService, bob: LdnService, until: Until): Promise<string> {
  const [listener, speaker] = [must(alice.socket("udp")), must(bob.socket("udp"))];
  const everyone = bob.broadcastAddress() as string;
  must(listener.bind(PORT));
  must(speaker.sendTo(new TextEncoder().encode("anyone there?"), everyone, PORT));
  await until(() => listener.pendingDatagrams() > 0);
  const { address, data } = must(listener.recvFrom());
  return `Alice hears "${new TextDecoder().decode(data)}", sent by ${address} to ${everyone}`;
}

async function stream(alice: LdnService, bob: LdnService, until: Until): Promise<string> {
  const [listener, sender] = [must(alice.socket("tcp")), must(bob.socket("tcp"))];
  must(listener.bind(PORT));
  must(listener.listen());
  must(sender.connect(alice.ipv4Address() as string, PORT));
  await until(() => listener.pendingConnections() > 0);
  const receiver: ProxySocket = must(listener.accept());

  const file = Uint8Array.from({ length: STREAM_BYTES }, (_, index) => index % 251);
  let sent = 0;
  const chunks: Uint8Array[] = [];
  await until(() => {
    const taken = sender.send(file.subarray(sent));
    if (taken.ok) sent += taken.value;
    if (sent === file.length) sender.close();
    const chunk = receiver.recv();
    if (chunk.ok) chunks.push(chunk.value);
    return chunk.ok && chunk.value.length === 0;
  });
  if (!Buffer.concat(chunks).equals(file)) throw new Error("The stream arrived damaged.");
  return `Bob streams ${STREAM_BYTES / 1024} KiB to Alice, and every byte matches`;
}

function must<Value>(result: Result<Value, { message: string }>): Value {
  if (!result.ok) throw new Error(result.error.message);
  return result.value;
}
