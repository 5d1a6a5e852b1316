// A signaller's track diagram. Each mark is a length of track, a signal, a lamp or some text.

import { svg } from "./dom.js";

// Draws one mark. Its keys say which kind it is: `text`, a `path` of track, a `signal`, or a `lamp`
// alone. A signal's `facing` is 1 or -1, and its lamp is lit while the signal is off, which is clear.
function drawMark(mark, lamps) {
  const [x, y] = mark.at ?? [];
  if (mark.text) return svg("text", { x, y }, mark.text);
  if (!mark.lamp) return svg("path", { d: mark.path });
  const group = (kind, ...children) => lamps.describe(svg("g", { class: kind }, ...children), mark.lamp);
  if (mark.path) return group(`track ${mark.lamp.colour}`, svg("path", { d: mark.path }));
  if (!mark.signal) {
    return group("plain", lamps.led(mark.lamp, x - 22, y, 6), svg("text", { x: x + 8, y: y + 4 }, mark.lamp.label));
  }
  // Every text of a signal is drawn, and the style sheet shows those that suit its lamp's state.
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

// Draws a whole diagram, which has a `size` and its `marks`.
export const diagram = (part, { lamps }) =>
  svg("svg", { viewBox: `0 0 ${part.size.join(" ")}`, role: "group" }, part.marks.map((mark) => drawMark(mark, lamps)));
