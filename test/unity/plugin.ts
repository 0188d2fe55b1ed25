import { readFileSync } from "node:fs";
import { JSLIB, JSPRE } from "./tools.ts";

/** Runs the .jspre and the .jslib in this process, over `heap`, and returns the library's functions. */
export function loadPlugin(heap, globals) {
  const library = {};
  const scope = { Module: {}, HEAPU8: heap, mergeInto: Object.assign, LibraryManager: { library }, ...globals };
  const source = [JSPRE, JSLIB].map((path) => readFileSync(path, "utf8")).join("\n");
  new Function(...Object.keys(scope), source)(...Object.values(scope));
  return library;
}
