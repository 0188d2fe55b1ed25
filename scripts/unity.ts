// Runs the Unity tests where WebRTC can find only loopback: `tsx scripts/unity.ts [FLAGS]`.
import { editor, webEngine } from "../test/godot/tools.ts";
import { requireNamespaces, runIsolated } from "./namespace.ts";

requireNamespaces();
// The cross-play test needs Godot, which cannot be fetched from inside the namespace.
editor();
webEngine();
process.exit(runIsolated(["vitest", "run", "--project", "unity", ...process.argv.slice(2)]));
