// Compiles each TypeScript sample in the docs as a module of its own, and follows each relative link.
import { execSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const OUT = "build/docs";
const pages = execSync('git ls-files "*.md"', { encoding: "utf8" }).trim().split("\n");

function anchorsOf(page: string): string[] {
  const headings = readFileSync(page, "utf8").matchAll(/^#+ (.+)$/gm);
  return Array.from(headings, ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function brokenLinks(page: string): string[] {
  const prose = readFileSync(page, "utf8").replace(/```.*?```|`[^`\n]*`/gs, "");
  return Array.from(prose.matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)).flatMap(([link, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : [`${page}: [${link} is broken`];
  });
}

rmSync(OUT, { recursive: true, force: true });
mkdirSync(OUT, { recursive: true });
let samples = 0;
for (const page of pages) {
  for (const [, language, code] of readFileSync(page, "utf8").matchAll(/^```(ts|js)\n(.*?)^```/gms)) {
    writeFileSync(`${OUT}/${page.replaceAll("/", "-")}.${++samples}.${language}`, `${code}\nexport {};\n`);
  }
}
const compilerOptions = { rootDir: ".", declaration: false, allowJs: true };
writeFileSync(
  `${OUT}/tsconfig.json`,
  JSON.stringify({ extends: "../../tsconfig.json", compilerOptions, include: ["."], exclude: [] }),
);

const broken = pages.flatMap(brokenLinks);
const { status } = spawnSync("tsc", ["-p", OUT], { stdio: "inherit" });
console.log([...broken, `Checked ${samples} samples and the links of ${pages.length} pages.`].join("\n"));
process.exitCode = status === 0 && samples > 0 && broken.length === 0 ? 0 : 1;
