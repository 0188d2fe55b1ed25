import { packGameData, unpackGameData } from "tickfish";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Live, until } from "../support/live.ts";
import { startRelay } from "../support/relay-server.ts";

let relay;
beforeAll(async () => {
  relay = await startRelay({ opaqueFormats: ["rkyv"] });
});
afterAll(() => relay.close());

describe.each([2, 3])("on protocol v%i", (protocolVersion) => {
  const connect = (config = {}) => Live.connect(relay.url, { protocolVersion, ...config });

  test("players meet, get ready, start and leave", async () => {
    const ada = await connect().join("Ada");
    const bo = await connect().join("Bo", ada);
    bo.client.provideConnectionInfo({ type: "direct", host: "127.0.0.1", port: 7777 });
    ada.client.startGame();
    expect((await ada.next("Error")).errorCode).toBe("GAME_START_NOT_READY");
    for (const player of [ada, bo, bo]) player.client.setReady();
    await until(() => ada.client.roster().allReady);
    ada.client.startGame();
    const { peerConnections } = await bo.next("GameStarting");
    expect(peerConnections.find((peer) => peer.playerId === bo.id).connectionInfo.port).toBe(7777);
    expect(bo.client.roster()).toMatchObject({ lobbyState: "finalized", authority: ada.id });
    expect(bo.client.stats().protocolVersion).toBe(protocolVersion);
    bo.client.leaveRoom();
    await Promise.all([bo.next("RoomLeft"), ada.next("PlayerLeft")]);
    expect([bo.client.roster(), ada.client.roster().players.length]).toEqual([undefined, 1]);
  });

  test("text arrives unchanged in each encoding, converted for a JSON player", async () => {
    const zoe = await connect({ gameDataFormat: "message_pack" }).join("Zoë_東京");
    const binary = await connect({ gameDataFormat: "message_pack" }).join("Bin", zoe);
    const text = await connect().join("Text", zoe);
    const value = { said: "привет 🎮", wide: 2 ** 40 };
    zoe.client.sendGameData(value);
    zoe.client.sendBinaryGameData(packGameData(value).value);
    zoe.client.sendGameDataJson('{"id":9007199254740993}');
    expect((await binary.next("GameData")).data).toEqual(value);
    expect(unpackGameData((await binary.next("GameDataBinary")).payload).value).toEqual(value);
    await until(() => text.all("GameData").length === 3);
    expect(text.all("GameData")).toMatchObject([{ data: value }, { data: value }, { json: '{"id":9007199254740993}' }]);
    expect(text.client.roster().players.map((player) => player.name)).toContain("Zoë_東京");
  });

  test("opaque bytes reach their own format, and others are told what they missed", async () => {
    const ada = await connect({ gameDataFormat: "rkyv" }).join("Ada");
    const bo = await connect({ gameDataFormat: "rkyv" }).join("Bo", ada);
    const text = await connect().join("Text", ada);
    ada.client.sendBinaryGameData(Uint8Array.of(0xc1, 2));
    ada.client.sendGameData("after");
    expect(await bo.next("GameDataBinary")).toMatchObject({ encoding: "rkyv", payload: Uint8Array.of(0xc1, 2) });
    await until(() => text.all("GameData").length && text.all("Error").length);
    expect([text.all("Error")[0].errorCode, text.all("ProtocolViolation")]).toEqual([
      "UNSUPPORTED_GAME_DATA_FORMAT",
      [],
    ]);
  });

  test("a name over the byte limit names the cure, and the client can try again", async () => {
    const player = connect();
    player.client.joinRoom({ gameName: "game", playerName: "東".repeat(11) });
    expect((await player.next("RoomJoinFailed")).reason).toMatch(/33 bytes.*allows 32/);
    await player.join("東".repeat(10));
  });

  test("a password and joinOnly guard a room", async () => {
    const ada = await connect().join("Ada", undefined, { password: "sesame" });
    const bo = connect();
    bo.client.joinRoom({ gameName: "game", playerName: "Bo", roomCode: "TYPO42", joinOnly: true });
    expect((await bo.next("RoomJoinFailed")).errorCode).toBe("ROOM_NOT_FOUND");
    const roomCode = ` ${ada.client.currentRoomCode().toLowerCase()} `;
    bo.client.joinRoom({ gameName: "game", playerName: "Bo", roomCode });
    expect((await bo.next("RoomJoinFailed")).errorCode).toBe("PASSWORD_REQUIRED");
    await bo.join("Bo", ada, { roomCode, password: "sesame", joinOnly: true });
  });

  test("authority is given up and claimed", async () => {
    const ada = await connect().join("Ada");
    const bo = await connect().join("Bo", ada);
    bo.client.requestAuthority(true);
    expect((await bo.next("AuthorityResponse")).errorCode).toBe("AUTHORITY_CONFLICT");
    ada.client.requestAuthority(false);
    await bo.next("AuthorityChanged");
    bo.client.requestAuthority(true);
    await until(() => ada.client.roster().authority === bo.id);
  });

  test("a spectator watches, and cannot play", async () => {
    const ada = await connect().join("Ada");
    const eve = connect();
    eve.client.joinAsSpectator("game", ada.client.currentRoomCode(), "Eve");
    await ada.next("NewSpectatorJoined");
    ada.client.sendGameData("look");
    expect((await eve.next("GameData")).data).toBe("look");
    expect([eve.client.sendGameData(1).error.kind, ada.client.roster().spectators[0].name]).toEqual([
      "WrongRoomRole",
      "Eve",
    ]);
    eve.client.leaveSpectator();
    await Promise.all([eve.next("SpectatorLeft"), ada.next("SpectatorDisconnected")]);
  });

  test("the largest and the deepest payloads that the client allows do arrive", async () => {
    const ada = await connect().join("Ada");
    const bo = await connect().join("Bo", ada);
    const { limit } = ada.client.sendGameData("x".repeat(70_000)).error;
    const payloads = ["x".repeat(limit - 2), Array.from({ length: 120 }).reduce((inner) => [inner], 0)];
    for (const payload of payloads) expect(ada.client.sendGameData(payload).ok).toBe(true);
    for (const payload of payloads) expect((await bo.next("GameData")).data).toEqual(payload);
  });
});

test("a connect token that the server cannot check ends the client, with the reason", async () => {
  const { reason } = await Live.connect(relay.url, { connectToken: "sfct_v1.x.y" }).next("Disconnected");
  expect(reason).toMatchObject({ kind: "AuthenticationFailed", errorCode: "CONNECT_TOKEN_INVALID" });
});

test("the authority moderates, and nobody else can", async () => {
  const ada = await Live.connect(relay.url).join("Ada");
  const [bo, cy] = [await Live.connect(relay.url).join("Bo", ada), await Live.connect(relay.url).join("Cy", ada)];
  const [boId, cyId, oldCode] = [bo.id, cy.id, ada.client.currentRoomCode()];
  bo.client.kickPlayer(ada.id);
  expect(await bo.next("OperationFailed")).toMatchObject({ errorCode: "NOT_ROOM_AUTHORITY", operation: "KickPlayer" });
  ada.client.banPlayer(cyId);
  ada.client.unbanPlayer(cyId);
  ada.client.setRoomAccess("sesame");
  ada.client.regenerateRoomCode();
  ada.client.transferAuthority(boId);
  for (const type of [
    "PlayerBanned",
    "PlayerUnbanned",
    "RoomAccessUpdated",
    "RoomCodeRegenerated",
    "AuthorityTransferred",
  ])
    await ada.next(type);
  expect(ada.client.currentRoomCode()).not.toBe(oldCode);
  bo.client.kickPlayer(ada.id);
  for (const player of [ada, cy])
    expect((await player.next("Disconnected")).reason).toMatchObject({ kind: "Kicked", code: 4007 });
});
