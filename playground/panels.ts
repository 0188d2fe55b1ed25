// The status line and the roster.
import type { Game } from "./game.ts";
import { byId, element, milliseconds, tamed } from "./page.ts";
import type { RoundTrips } from "./plot.ts";

const RELAY_COLOUR = "#e4eef6";

/** Returns the round trips that it showed. */
export function showPanels({ client, school, trouble, relayOnly }: Game): RoundTrips {
  const roster = client.roster();
  const relayMs = trouble ? undefined : client.stats().rttMs;
  const trips: RoundTrips = new Map([[RELAY_COLOUR, relayMs]]);
  const rows = [...school.fish].map(([id, { name, colour }]) => {
    const link = client.link(id);
    const swatch = element("i", "");
    const path = link?.path ?? "you";
    swatch.style.background = colour;
    if (link && (!trouble || path === "direct")) trips.set(colour, link.rttMs);
    const cells = [
      element("bdi", "", name),
      element("small", path, path),
      element("span", "", milliseconds(link?.rttMs)),
    ];
    return element("li", "", swatch, ...cells);
  });
  byId("roster").replaceChildren(...rows);

  const started = roster?.lobbyState === "finalized";
  byId<HTMLButtonElement>("start").disabled = started || !roster?.allReady || rows.length < 2;
  byId("status").className = trouble ? "trouble" : "";
  setText("status", tamed(trouble ?? `Room ${roster?.roomCode}`));
  setText("rtt", milliseconds(relayMs));
  if (!started) setText("paths", "Start the game to link players directly, over WebRTC.");
  else if (relayOnly) setText("paths", "This room stays on the relay. Join a new one to link directly.");
  else setText("paths", "Positions go direct where a link is up, and by the relay where not.");
  return trips;
}

/** Leaves unchanged text alone, or a screen reader would repeat it and a selection would be lost. */
function setText(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}
