// Checks frames against the official AsyncAPI file, brought up to server 0.12 by the changes in `catchUp`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import addFormats from "ajv-formats";
import { unpack } from "msgpackr";
import { parse } from "yaml";

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const string = { type: "string" };
const boolean = { type: "boolean" };
const count = { type: "integer", minimum: 0 };

function object(properties: object) {
  return { type: "object", additionalProperties: false, required: Object.keys(properties), properties };
}

function message(type: string, fields?: object) {
  return object({ type: { const: type }, ...(fields && { data: object(fields) }) });
}

function catchUp(schemas): void {
  const fieldsOf = (name: string) => schemas[name].properties.data.properties;
  const target = { player_id: ref("PlayerId") };

  // The same meaning, in a form that Ajv reads: it refuses `nullable` beside a reference.
  fieldsOf("AuthorityChanged").authority_player = { oneOf: [ref("PlayerId"), { type: "null" }] };
  fieldsOf("Authenticate").connect_token = string;
  Object.assign(fieldsOf("JoinRoom"), { password: string, join_only: boolean });
  fieldsOf("JoinAsSpectator").password = string;
  Object.assign(fieldsOf("ProtocolInfo"), {
    max_outbound_message_size: count,
    implementation_version: string,
    game_data_limits: { type: "array", items: object({ encoding: ref("GameDataEncoding"), max_bytes: count }) },
  });
  fieldsOf("NewSpectatorJoined").spectator_count = count;
  fieldsOf("SpectatorDisconnected").spectator_count = count;
  fieldsOf("V2PlayerReconnected").player = ref("V2PlayerInfo");
  fieldsOf("V3PlayerReconnected").player = ref("V3PlayerInfo");
  for (const info of [schemas.V3PlayerInfo, schemas.SpectatorInfo]) {
    info.required = info.required.filter((field) => field !== "connected_at");
  }
  schemas.GameDataEncoding.enum.push("protobuf");
  schemas.ErrorCode.enum.push(
    ...["ROOM_SESSION_INCOMPATIBLE", "CONNECT_TOKEN_INVALID", "CONNECT_TOKEN_REQUIRED", "PASSWORD_REQUIRED", "BANNED"],
    ...["KICKED", "NOT_ROOM_AUTHORITY", "KICK_TARGET_NOT_FOUND", "TRANSFER_TARGET_NOT_FOUND"],
  );
  fieldsOf("RoomOperation").operation.oneOf.push(
    ...["KickPlayer", "BanPlayer", "UnbanPlayer", "TransferAuthority"].map((type) => message(type, target)),
    message("SetRoomAccess", { password: { type: ["string", "null"] } }),
    message("RegenerateRoomCode"),
  );
  fieldsOf("RoomOperationResult").result.oneOf.push(
    ...["PlayerKicked", "PlayerBanned", "PlayerUnbanned", "AuthorityTransferred"].map((type) => message(type, target)),
    message("RoomAccessUpdated", { requires_password: boolean }),
    message("RoomCodeRegenerated", { room_code: string }),
  );
}

let loaded: { ajv: Ajv; sent: Record<"client" | "server", string[]> } | undefined;

function load() {
  const folder = process.env.TICKFISH_REFERENCE_DIR;
  if (!folder) throw new Error("Set TICKFISH_REFERENCE_DIR to the folder that holds signal-fish/ and its schema.");
  const spec = parse(readFileSync(join(folder, "signal-fish", "signal-fish-protocol.asyncapi.yaml"), "utf8"));
  catchUp(spec.components.schemas);
  const ajv = new Ajv({ strict: false, validateSchema: false });
  addFormats(ajv);
  ajv.addSchema({ components: { schemas: spec.components.schemas } }, "spec");
  const namesIn = (operation) => operation.messages.map(({ $ref }) => $ref.split("/").at(-1));
  const { sendToServer, receiveFromServer } = spec.operations;
  return { ajv, sent: { client: namesIn(sendToServer), server: namesIn(receiveFromServer) } };
}

function errorsAgainst(name: string, value: unknown): string[] {
  loaded ??= load();
  const validate = loaded.ajv.getSchema(`spec${ref(name).$ref}`);
  if (validate(value)) return [];
  return validate.errors.map(
    (error) => `${name}${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`,
  );
}

function frameErrors(side: "client" | "server", text: string): string[] {
  loaded ??= load();
  let frame: { type?: string };
  try {
    frame = JSON.parse(text);
  } catch {
    return ["not JSON"];
  }
  // A type that both sides send has two schemas, such as ClientSignal and ServerSignal.
  const names = [frame?.type, `${side === "client" ? "Client" : "Server"}${frame?.type}`];
  const name = loaded.sent[side].find((candidate) => names.includes(candidate));
  return name ? errorsAgainst(name, frame) : [`a ${side} sends no message of type ${frame?.type}`];
}

/** Empty if the frame fits. */
export function clientFrameErrors(text: string): string[] {
  return frameErrors("client", text);
}

/** Empty if the frame fits. Bytes are checked as a binary game data envelope. */
export function serverFrameErrors(frame: string | Uint8Array): string[] {
  if (typeof frame === "string") return frameErrors("server", frame);
  const envelope = unpack(frame);
  for (const field of ["from_player", "payload"]) {
    if (!(envelope[field] instanceof Uint8Array)) return [`${field} must be MessagePack bin`];
    // The schema spells bytes as a string.
    envelope[field] = Buffer.from(envelope[field]).toString("latin1");
  }
  return errorsAgainst("seq" in envelope ? "V3BinaryGameDataEnvelope" : "V2BinaryGameDataEnvelope", envelope);
}
