// The relay suite's 256-byte cells as an SVG bar chart.
import { RUST } from "./relay-traffic.ts";
import type { CellResult } from "./suite.ts";

const [PANEL_WIDTH, PANEL_HEIGHT, LABEL_WIDTH, BAR_WIDTH, ROW] = [420, 170, 170, 190, 22];

function panel(node: CellResult, chromium: CellResult, index: number): string {
  const time = (cell: CellResult, pattern: RegExp): number =>
    cell.timings.find(({ name }) => pattern.test(name))?.nsPerMessage ?? 0;
  const loop = node.timings.find(({ name }) => name.endsWith("loop"))?.name;
  const bars: [string, number, string][] = [
    ["tickfish, Node", time(node, /tickfish/), "#0b7285"],
    ["tickfish, Chromium", time(chromium, /tickfish/), "#0b7285"],
    ["Rust client, native", time(node, new RegExp(RUST)), "#d9822b"],
    [`${loop}, Node`, time(node, /loop/), "#98a2ad"],
    ["only copying, Node", time(node, /copying/), "#98a2ad"],
  ];
  const longest = Math.max(...bars.map(([, ns]) => ns));
  const rows = bars.map(([label, ns, colour], row) => {
    const [y, width] = [30 + row * ROW, Math.max(1, Math.round((BAR_WIDTH * ns) / longest))];
    return `<text x="${LABEL_WIDTH - 8}" y="${y + 12}" text-anchor="end">${label}</text>
<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="16" fill="${colour}"/>
<text x="${LABEL_WIDTH + width + 6}" y="${y + 12}">${ns.toFixed(0)}</text>`;
  });
  return `<g transform="translate(${(index % 2) * PANEL_WIDTH} ${44 + (index >> 1) * PANEL_HEIGHT})">
<text x="${LABEL_WIDTH}" y="18" font-weight="bold">${node.name}</text>
${rows.join("\n")}
</g>`;
}

export function plot({ node, chromium }: Record<"node" | "chromium", CellResult[]>): string {
  const shown = (cells: CellResult[]): CellResult[] => cells.filter(({ name }) => name.endsWith(" 256 B"));
  const panels = shown(node).map((cell, index) => panel(cell, shown(chromium)[index], index));
  const title = "Nanoseconds a message, for the whole of poll(). Shorter is better; each panel has its own scale.";
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${2 * PANEL_WIDTH}" height="${2 * PANEL_HEIGHT + 30}" font-family="sans-serif" font-size="12" fill="#1f2933">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="20" y="26" font-size="14">${title}</text>
${panels.join("\n")}
</svg>
`;
}
