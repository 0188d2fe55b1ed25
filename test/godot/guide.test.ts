// docs/godot.md, followed from an empty project. The suite's own network namespace leaves the default ports free.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Live } from "../support/live.ts";
import { requireLoopbackOnly } from "../support/relay-server.ts";
import { runEditor } from "./rig.ts";

const SCENE = `[gd_scene format=3]
[ext_resource type="Script" path="res://sample0.gd" id="1"]
[ext_resource type="Script" path="res://addons/tickfish/client.gd" id="2"]
[node name="Main" type="Node"]
script = ExtResource("1")
[node name="TickfishClient" type="Node" parent="."]
script = ExtResource("2")
app_id = "test"
game_name = "game"
`;

test("every sample of the guide compiles, and the first one plays", { timeout: 180_000 }, async () => {
  await requireLoopbackOnly();
  const project = resolve("build/godot/guide");
  rmSync(project, { recursive: true, force: true });
  mkdirSync(project, { recursive: true });
  writeFileSync(`${project}/project.godot`, 'config_version=5\n\n[application]\n\nrun/main_scene="res://main.tscn"\n');
  writeFileSync(`${project}/main.tscn`, SCENE);
  const samples = [...readFileSync("docs/godot.md", "utf8").matchAll(/^```gdscript\n(.*?)^```/gms)];
  for (const [index, [, code]] of samples.entries()) {
    const client = code.includes("var client") ? "" : "var client: TickfishClient\n";
    const ending = index === 0 ? "\tget_tree().quit()\n" : "";
    writeFileSync(`${project}/sample${index}.gd`, `extends Node\n${client}${code}${ending}`);
  }
  execFileSync(process.execPath, ["dist/cli/main.js", "install", "godot", project]);
  await runEditor(project, "--import");
  for (const index of samples.keys()) await runEditor(project, "--check-only", "--script", `sample${index}.gd`);

  const server = spawn(process.execPath, ["dist/cli/main.js", "serve"]);
  onTestFinished(() => void server.kill("SIGKILL"));
  await once(server.stdout, "data");
  const bob = await Live.connect("ws://127.0.0.1:3536").join("Bob", undefined, { roomCode: "ABC234" });
  const output = runEditor(project, "--max-fps", "60");
  expect((await bob.next("GameData")).json).toBe('{"slot":3}');
  bob.client.sendGameData("hello");
  expect(await output).toMatch(/In room ABC234.*Bob sent hello/s);
});
