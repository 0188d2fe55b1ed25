import { type Random, seededRandom } from "../../src/core/random.ts";
import type { RawClient } from "../support/raw-client.ts";
import {
  CONNECTION_INFOS,
  DIRECT,
  gameData,
  JSON_PAYLOADS,
  MESH,
  MODERATOR,
  PACKED,
  PACKED_PAYLOADS,
  type Script,
  STAR,
  V2,
} from "./scripts.ts";
import { codeOf, idOf, NOBODY, ticketOf } from "./stage.ts";

export function picker(random: Random) {
  return <T>(...choices: T[]): T => choices[Math.floor(random() * choices.length)];
}

/** Five clients at a time do `steps` random things, most of which make sense. */
export function randomScript(seed: number, steps: number): Script {
  return async (stage) => {
    const pick = picker(seededRandom(seed));
    const usual = pick<object>({}, MESH, STAR, DIRECT);
    const connect = () =>
      stage.connect({ ...MODERATOR, ...usual, ...pick({}, PACKED), ...pick<object>({}, {}, {}, {}, {}, {}, MESH, V2) });
    const cast: RawClient[] = [];
    while (cast.length < 5) cast.push(await connect());

    for (let step = 0; step < steps; step++) {
      const index = pick(0, 1, 2, 3, 4);
      if (cast[index].closed) cast[index] = await connect();
      const [client, other] = [cast[index], pick(...stage.clients)];
      const command = (type: string, data?: object) => stage[pick("send", "operate")](client, type, data);
      const room = {
        game_name: stage.game,
        room_code: pick("ROOM01", "ROOM01", codeOf(other) ?? "ROOM02"),
        password: pick(...Array(7).fill(undefined), "sesame"),
      };
      const join = () =>
        command("JoinRoom", { ...room, player_name: pick(..."abcdefgA"), max_players: pick(2, 4, 8, 8) });
      const resume = async () => {
        cast[index] = await connect();
        await stage.drop(client);
        await stage[pick("send", "operate")](cast[index], "Reconnect", ticketOf(pick(client, client, other)));
      };
      const everyoneReady = async () => {
        for (const member of cast) await stage.send(member, "PlayerReady");
        for (const member of cast) await stage.send(member, "StartGame");
      };
      const moderate = () => {
        const type = pick("KickPlayer", "BanPlayer", "UnbanPlayer", "TransferAuthority");
        return stage.operate(client, type, { player_id: idOf(other) });
      };
      await pick(
        ...[join, join, join, join, join, resume, resume, moderate, moderate, everyoneReady],
        () => command(pick("LeaveRoom", "LeaveSpectator")),
        () => command("JoinAsSpectator", { ...room, spectator_name: "eye" }),
        () => stage.drop(client),
        () => stage.send(client, pick("PlayerReady", "StartGame")),
        () => stage.send(client, "AuthorityRequest", { become_authority: pick(true, true, false) }),
        () => stage.send(client, "ProvideConnectionInfo", { connection_info: pick(...CONNECTION_INFOS) }),
        () => stage.send(client, "ProvideConnectionInfo", { connection_info: CONNECTION_INFOS[pick(0, 1)] }),
        () => stage.sendFrame(client, gameData(pick(...JSON_PAYLOADS))),
        () => stage.sendFrame(client, pick(...PACKED_PAYLOADS)),
        () => stage.send(client, "Signal", { to: idOf(other), generation: NOBODY, signal: { Offer: "sdp" } }),
        () =>
          stage.send(client, "TransportStatus", { transport: pick("relay", "webrtc"), connected: pick(true, false) }),
        () => stage.operate(client, "SetRoomAccess", { password: pick(null, null, "sesame") }),
        () => stage.operate(client, "RegenerateRoomCode"),
      )();
    }
  };
}
