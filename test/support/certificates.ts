import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A fresh self-signed certificate for 127.0.0.1, which also serves as its own CA. */
export function selfSigned(name) {
  const cwd = mkdtempSync(join(tmpdir(), "tickfish-tls-"));
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=${name}`;
  const output = "-addext subjectAltName=IP:127.0.0.1 -keyout key -out cert";
  try {
    execFileSync("openssl", `${request} ${output}`.split(" "), { cwd, stdio: "pipe" });
    return { key: readFileSync(join(cwd, "key"), "utf8"), cert: readFileSync(join(cwd, "cert"), "utf8") };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
