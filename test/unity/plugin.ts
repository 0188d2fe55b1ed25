import { readFileSync } from "node:fs";
import { JSLIB, JSPRE } from "./tools.ts";

/** Runs the .jspre and the .jslib in this process, over `heap`, and returns the library's functions. */
export function loadPlugin(heap, globals, jspre = readFileSync(JSPRE, "utf8")) {
  const library = {};
  const scope = { Module: {}, HEAPU8: heap, mergeInto: Object.assign, LibraryManager: { library }, ...globals };
  const source = `${jspre}\n${readFileSync(JSLIB, "utf8")}`;
  new Function(...Object.keys(scope), source)(...Object.values(scope));
  return library;
}
