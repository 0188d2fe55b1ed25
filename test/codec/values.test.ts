import fc from "fast-check";
import { Packr } from "msgpackr";
import { packGameData, unpackGameData } from "tickfish";
import { expect, test } from "vitest";

const hex = (value) => Buffer.from(packGameData(value).value).toString("hex");
const unhex = (text) => unpackGameData(Buffer.from(text, "hex"));
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0);

test("undefined follows the rule of JSON, with no private extension", () => {
  expect(hex({ a: undefined, b: [1, undefined] })).toBe("81a1629201c0");
  expect(packGameData(undefined).error.kind).toBe("InvalidPayload");
});

test("each of many objects of one shape is a plain map", () => {
  for (let x = 0; x < 100; x++) expect(hex({ x })).toBe(`81a178${x.toString(16).padStart(2, "0")}`);
});

test("a foreign record is reported, and spoils no later message", () => {
  const record = new Packr({ useRecords: true }).pack([{ x: 1 }, { x: 2 }]);
  expect(unpackGameData(record).error.message).toMatch(/useRecords: false/);
  expect(unhex("924041")).toEqual({ ok: true, value: [64, 65] });
});

test("integers stay exact, and are numbers where they can be", () => {
  expect(hex(2 ** 40)).toMatch(/^(cf|d3)0000010000000000$/);
  expect(unhex("cf0000010000000000").value).toBe(2 ** 40);
  for (const value of [9007199254740993n, 2n ** 64n - 1n, -(2n ** 63n)]) {
    expect(unpackGameData(packGameData(value).value).value).toBe(value);
  }
  expect(packGameData(2n ** 64n).error.message).toMatch(/64 bits/);
});

test("JSON values and bytes survive a round trip", () => {
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: "grapheme" }).map((json) => JSON.parse(JSON.stringify(json))),
    fc.uint8Array(),
  );
  const survives = (given) => void expect(unpackGameData(packGameData(given).value).value).toEqual(given);
  fc.assert(fc.property(value, survives), { seed: 1, numRuns: 500 });
});

test("a key named __proto__ is only a key", () => {
  const { value } = unpackGameData(packGameData(JSON.parse('{"__proto__":{"admin":true}}')).value);
  expect([value.admin, Object.keys(value)]).toEqual([undefined, ["__proto__"]]);
});

test("what cannot be packed or unpacked is refused with its cause", () => {
  const cycle = {};
  cycle.self = cycle;
  expect(packGameData(cycle).error.message).toMatch(/circular/);
  expect(packGameData(nested(500)).error.kind).toBe("PayloadTooDeep");
  expect(packGameData(new Float32Array(1)).error.message).toMatch(/Float32Array/);
  expect(packGameData("\ud83c").error.message).toMatch(/surrogate/);
  expect(unhex("92c0").error.message).toMatch(/cut short/);
  expect(unhex("0101").error.message).toMatch(/Bytes follow/);
  expect(unhex("ddffffffff").ok).toBe(false);
  expect(unhex("91".repeat(5000)).error.kind).toBe("PayloadTooDeep");
});
