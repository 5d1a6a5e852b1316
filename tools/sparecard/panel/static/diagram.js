// A signaller's track diagram. Each mark is a length of track, a signal, a lamp or some text.

import { svg } from "./dom.js";

function drawn(mark, lamps) {
  const [x, y] = mark.at ?? [];
  if (mark.text) return svg("text", { x, y }, mark.text);
  if (!mark.lamp) return svg("path", { d: mark.path });
  const group = (kind, ...children) => lamps.describe(svg("g", { class: kind }, ...children), mark.lamp);
  if (mark.path) return group(`track ${mark.lamp.colour}`, svg("path", { d: mark.path }));
  if (!mark.signal) {
    return group("plain", lamps.led(mark.lamp, x - 22, y, 6), svg("text", { x: x + 8, y: y + 4 }, mark.lamp.label));
  }
  const aspect = (state, text) => svg("text", { x: x + 22 * mark.facing, y: y + 4, class: `aspect${state}` }, text);
  return group(
    "signal",
    svg("path", { d: `M${x} ${y}h${-24 * mark.facing}v24` }),
    svg("circle", { cx: x, cy: y, r: 9 }),
    svg("text", { x, y: y - 16 }, mark.signal),
    aspect(0, "on"),
    aspect(1, "off"),
    svg("text", { x, y: y + 4.5, class: "unknown" }, "?"),
    svg("text", { x: x + 48 * mark.facing, y: y + 4, class: "unknown" }, "not known"),
  );
}

export const diagram = (part, { lamps }) =>
  svg("svg", { viewBox: `0 0 ${part.size.join(" ")}`, role: "group" }, part.marks.map((mark) => drawn(mark, lamps)));
