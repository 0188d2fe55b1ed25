import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";

/** The built module's functions, bound by the as-bind of its workspace. */
export async function loadAsBindCodec() {
  const AsBind = createRequire(resolve("bindings/as-bind/package.json"))("as-bind/dist/as-bind.cjs.js");
  return (await AsBind.instantiate(readFileSync("dist/bindings/as-bind/tickfish.wasm"), {})).exports;
}
