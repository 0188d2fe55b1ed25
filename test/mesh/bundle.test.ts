import { build } from "esbuild";
import { expect, test } from "vitest";

/** Everything that a bundler reads for an entry of the built package, before it shakes anything out. */
async function bundled(entry) {
  const stdin = { contents: `export * from "${entry}";`, resolveDir: process.cwd() };
  const { metafile, outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false, metafile: true });
  const files = Object.keys(metafile.inputs);
  return {
    meshFiles: files.some((file) => file.includes("/mesh/")),
    webRtc: /RTCPeerConnection|tickfish\/mesh/.test(outputFiles[0].text),
    nodeEngine: files.some((file) => file.includes("node-datachannel")),
  };
}

test("a game that does not import the mesh bundles none of it, and one that does bundles no engine", async () => {
  expect(await bundled("tickfish")).toEqual({ meshFiles: false, webRtc: false, nodeEngine: false });
  expect(await bundled("tickfish/mesh")).toEqual({ meshFiles: true, webRtc: true, nodeEngine: false });
});
