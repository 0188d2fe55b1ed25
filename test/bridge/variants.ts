// Godot's Variant format, written from its documentation and apart from the bridge's code, as the tests' oracle.
// An int is a bigint, a float is a number, and a Dictionary is a Map.

export function decodeVariant(bytes) {
  const buffer = Buffer.from(bytes);
  let at = 0;
  const take = (length) => {
    at += length;
    return at - length;
  };
  const word = () => buffer.readUInt32LE(take(4));
  const body = () => {
    const length = word();
    const from = take(length + (-length & 3));
    return buffer.subarray(from, from + length);
  };
  const value = () => {
    const head = word();
    if (head === 0) return null;
    if (head === 1) return word() === 1;
    if (head === 0x10002) return buffer.readBigInt64LE(take(8));
    if (head === 0x10003) return buffer.readDoubleLE(take(8));
    // Like Godot, this decoder drops one leading byte order mark.
    if (head === 4) return new TextDecoder("utf-8", { fatal: true }).decode(body());
    if (head === 27) return new Map(Array.from({ length: word() }, () => [value(), value()]));
    if (head === 28) return Array.from({ length: word() }, value);
    if (head === 29) return new Uint8Array(body());
    throw new Error(`The bridge must never write the Variant head ${head}.`);
  };
  const decoded = value();
  if (at !== buffer.length) throw new Error("The Variant does not fill its record.");
  return decoded;
}

export function encodeVariant(value) {
  if (value === null) return words(0);
  if (typeof value === "boolean") return words(1, Number(value));
  if (typeof value === "bigint") {
    if (value === BigInt.asIntN(32, value)) return words(2, Number(value));
    return Buffer.concat([words(0x10002), Buffer.from(BigInt64Array.of(value).buffer)]);
  }
  if (typeof value === "number") {
    const narrow = Math.fround(value) === value;
    return Buffer.concat([
      words(narrow ? 3 : 0x10003),
      Buffer.from((narrow ? Float32Array : Float64Array).of(value).buffer),
    ]);
  }
  if (typeof value === "string" || value instanceof Uint8Array) {
    const bytes = Buffer.from(value);
    return Buffer.concat([
      words(typeof value === "string" ? 4 : 29, bytes.length),
      bytes,
      Buffer.alloc(-bytes.length & 3),
    ]);
  }
  if (Array.isArray(value)) return Buffer.concat([words(28, value.length), ...value.map(encodeVariant)]);
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Buffer.concat([words(27, entries.length), ...entries.flat().map(encodeVariant)]);
}

export function words(...values) {
  return Buffer.from(Uint32Array.from(values).buffer);
}

/** A decoded Variant as plain objects and numbers. */
export function plain(value) {
  if (typeof value === "bigint") return Number(value);
  if (Array.isArray(value)) return value.map(plain);
  return value instanceof Map ? Object.fromEntries([...value].map(([key, item]) => [key, plain(item)])) : value;
}
