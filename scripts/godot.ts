// Fetches Godot if need be, then runs its tests where WebRTC can find only loopback: `tsx scripts/godot.ts [FLAGS]`.
import { editor, webEngine } from "../test/godot/tools.ts";
import { requireNamespaces, runIsolated } from "./namespace.ts";

requireNamespaces();
editor();
webEngine();
process.exit(runIsolated(["vitest", "run", "--project", "godot", ...process.argv.slice(2)]));
