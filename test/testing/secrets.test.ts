import { SignalFishPollingClient } from "tickfish";
import { RyuLdnClient } from "tickfish/ldn";
import { memoryLink, Recorder } from "tickfish/testing";
import { expect, test } from "vitest";
import { bytes, packet } from "../ldn/world.ts";
import { ldnMatch, PASSPHRASE, PASSWORD, relayMatch, TURN } from "./sessions.ts";

const entriesOf = (recorder, type) =>
  recorder
    .text()
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter((entry) => entry.type === type);
const streamOf = (recorder, type) =>
  Buffer.concat(entriesOf(recorder, type).map((entry) => Buffer.from(entry.base64, "base64")));

function recorded(
  frames,
  start = (link, recorder) => new SignalFishPollingClient(...recorder.relay(link, { appId: "a" })),
) {
  const [near, far] = memoryLink();
  const recorder = new Recorder();
  const client = start(near, recorder);
  for (const frame of frames) far.send(frame);
  client.poll();
  return recorder;
}

const recordedLdn = (frames) => recorded(frames, (link, recorder) => new RyuLdnClient(...recorder.ldn(link)));

test("no secret of a whole match reaches the file", () => {
  const { client, other, network, recorder, polls, play } = relayMatch();
  const [mine, theirs] = [client.currentPlayerId(), other.client.currentPlayerId()];
  client.provideConnectionInfo({
    type: "unity_relay",
    allocationId: "S3CRET",
    connectionData: "S3CRET",
    key: "S3CRET",
  });
  other.client.provideConnectionInfo({ type: "webrtc", sdp: "S3CRET", iceCandidates: ["S3CRET"] });
  for (const player of [client, other.client]) player.setReady();
  play(300);
  for (const player of [client, other.client]) player.startGame();
  play(300);
  const { generation } = other.all("SessionPlan")[0];
  client.sendSignal(theirs, { Offer: "a=ice-pwd:S3CRET" }, generation);
  other.client.sendSignal(mine, { Answer: "a=ice-pwd:S3CRET" }, generation);
  play(300);
  network.cut();
  play(2_000);

  const events = polls.flat();
  const tokens = events.flatMap((event) => event.reconnectionToken ?? []);
  expect(tokens).toHaveLength(2);
  expect(JSON.stringify(events)).toMatch(/turn-secret.*ice-pwd:S3CRET/);
  for (const secret of ["S3CRET", PASSWORD, TURN.username, TURN.credential, ...tokens]) {
    expect(recorder.text()).not.toContain(secret);
  }
  expect(recorder.text()).toContain("a game's own");
});

test.each([
  ['{"data":{"pass\\u0077ord" :\n"S3CRET"}}', '{"data":{"pass\\u0077ord" :"redacted"}}'],
  ['{"token":"S3CRET","token":null}', '{"token":"redacted","token":null}'],
  ['{"authToken":"\\u00533CRET\\"S3CRET","n":1e400}', '{"authToken":"redacted","n":1e400}'],
  ['[{"CREDENTIAL":["S3CRET",{"a":123456}],"b":2}]', '[{"CREDENTIAL":["redacted",{"a":0}],"b":2}]'],
  ['{"requires_password":true,"key":7}', '{"requires_password":true,"key":7}'],
  ['{"password":"S3CRET","message":"Not S3CRET."}', '{"password":"redacted","message":"Not redacted."}'],
  [
    '{"type":"GameData","data":{"data":1,"token":"S3CRET"}}',
    '{"type":"GameData","data":{"data":1,"token":"redacted"}}',
  ],
  ['{"type":"Other","data":{"data":{"token":"S3CRET"}}}', '{"type":"Other","data":{"data":{"token":"redacted"}}}'],
  ['{"a":"x,"password":"S3CRET"}', '{"a":"x,"...'],
  ['{"\\u0074oken":"S3CR', '{"...'],
])("%s is written as %s", (frame, written) => {
  expect(entriesOf(recorded([frame]), "recv")[0].text).toBe(written);
});

test("a game's payload is untouched in any layout", () => {
  const payload = '{ "password":"mine", "sdp":[1], "id":18446744073709551615, "message":"\\u00e9\ud800" }';
  const frames = [
    `{"type":"GameData","data":{"from_player":"${crypto.randomUUID()}","data":${payload},"seq":1,"epoch":1}}`,
    `{ "d\\u0061ta": {"data": ${payload}, "from_player": "x"}, "type": "GameData" }`,
  ];
  expect(entriesOf(recorded(frames), "recv").map((entry) => entry.text)).toEqual(frames);
});

test("a connect token is neither in the header nor in the greeting", () => {
  const config = { appId: "a", connectToken: "S3CRET" };
  const recorder = recorded([], (link, recorder) => new SignalFishPollingClient(...recorder.relay(link, config)));
  expect(entriesOf(recorder, "send")[0].text).toContain('"connect_token":"redacted"');
  expect(recorder.text()).not.toContain("S3CRET");
});

test("an address's query is kept out of an error", () => {
  const recorder = new Recorder();
  const dial = () => {
    throw new Error("Cannot reach wss://relay.example/v2/ws?key=S3CRET today");
  };
  new SignalFishPollingClient(...recorder.relay(dial, { appId: "a", tls: { passphrase: "S3CRET" } }));
  expect(recorder.text()).not.toContain("S3CRET");
  expect(recorder.text()).toContain("/v2/ws?redacted today");
});

test("an LDN passphrase is neither in the header nor in the stream", () => {
  const { recorder, play } = ldnMatch();
  play(1_000);
  const sent = streamOf(recorder, "send").toString("latin1");
  expect(sent).toContain("Ada");
  expect(sent + recorder.text()).not.toContain(PASSPHRASE.slice(-8));
});

test.each([1, 5, 13, 100_000])("LDN keys and tokens are zeroed, and nothing else, in chunks of %i bytes", (size) => {
  const stream = (key, phrase) => {
    const secured = { securityConfig: { passphrase: bytes(phrase) }, userConfig: { userName: "Ada" } };
    const network = { ldn: { securityParameter: key, advertiseDataSize: 2, advertiseData: bytes("hi") } };
    return Buffer.concat([
      packet("Initialize", { id: key, macAddress: "0102030405ff" }),
      packet("Passphrase", { passphrase: phrase }),
      packet("CreateAccessPoint", { ...secured, advertiseData: bytes("hi") }),
      ...["CreateAccessPointPrivate", "ConnectPrivate"].map((name) =>
        packet(name, { ...secured, securityParameter: { data: key, sessionId: "7".repeat(32) } }),
      ),
      packet("RejectReply"),
      packet("Connect", { ...secured, networkInfo: network }),
      ...["Connected", "SyncNetwork", "ScanReply"].map((name) => packet(name, network)),
      packet("ExternalProxy", { token: key, proxyPort: 9 }),
      packet("ExternalProxyToken", { token: key, virtualIp: "10.114.0.2" }),
    ]);
  };
  const secret = stream("a5".repeat(16), "S3CRET".repeat(10));
  const chunks = Array.from({ length: Math.ceil(secret.length / size) }, (_, at) =>
    secret.subarray(at * size, (at + 1) * size),
  );
  expect(streamOf(recordedLdn(chunks), "recv").equals(stream("0".repeat(32), ""))).toBe(true);
});

test("what follows a broken LDN header is zeroed", () => {
  const recorder = recordedLdn([
    Buffer.concat([bytes("not a header"), packet("Passphrase", { passphrase: "S3CRET" })]),
  ]);
  expect(streamOf(recorder, "recv").toString()).toBe(`not a header${"\0".repeat(140)}`);
});
