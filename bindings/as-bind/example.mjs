// Install the host with `npm install as-bind`, then run `node node_modules/tickfish/dist/bindings/as-bind/example.mjs`.
import { readFileSync } from "node:fs";
import AsBind from "as-bind/dist/as-bind.cjs.js";

const { exports: codec } = await AsBind.instantiate(readFileSync(new URL("tickfish.wasm", import.meta.url)), {});

console.log(codec.encodeGameData('{"x":1.5}', "latest", 7));

const from = "1b9d6bcd-58cc-4372-a567-0e02b2c3d479";
const frame = `{"type":"GameData","data":{"from_player":"${from}","data":"привет 🎮","seq":1,"epoch":1}}`;
const [sender, json, seq] = codec.decodeGameData(frame);
console.log(`Message ${seq} from ${sender}: ${json}`);

// A typed array that comes out views the module's memory, so copy it before the next call.
const packet = codec.encodeLdnData(0x0a720001, 5000, 0x0a720002, 5000, 17, Uint8Array.of(1, 2, 3)).slice();
const [consumed, , , offset, length] = codec.decodeLdnStream(packet);
console.log(`A packet of ${consumed} bytes holds ${packet.subarray(offset, offset + length)}`);
