// A card, as it looks in its rack: its number, its LEDs, a column for each word, and its handle.

import { rove, svg } from "./dom.js";

const HEIGHT = 166;
const PITCH = 15;

function bit(lamps, one, x, y, send) {
  const group = svg(
    "g",
    { class: "bit" },
    svg("title", {}, one.name),
    svg("rect", { x: x - 10, y: y - PITCH / 2, width: 20, height: PITCH, rx: 2, class: "target" }),
    lamps.led(one, x - 2, y),
  );
  if (one.terminal != null) {
    const mark = svg("rect", { x: x + 5, y: y - 4, width: 3, height: 8, class: "terminal" });
    lamps.watch(one.terminal, (state) => (mark.dataset.state = state));
    group.append(mark);
  }
  return lamps.describe(group, one, send);
}

export function faceplate(card, { lamps, send, choose }) {
  const hasWords = card.words.length > 0;
  const width = hasWords ? 48 : card.leds.length ? 70 : 24;
  const open = () => choose(card);
  const handle = svg(
    "g",
    {
      class: "handle",
      role: "button",
      "aria-label": `Inspect ${card.name}`,
      click: open,
      keydown: (event) => [" ", "Enter"].includes(event.key) && (event.preventDefault(), open()),
    },
    svg("rect", { x: 2, y: 2, width: width - 4, height: 17, rx: 2 }),
    svg("text", { x: width / 2, y: 14.5 }, card.label),
  );
  const leds = card.leds.map((led, place) => {
    const [x, y] = hasWords ? [10, 29] : [11, 34 + 19 * place];
    const lines = hasWords ? led.label.split(" ") : [led.label];
    const texts = lines.map((text, line) =>
      svg("text", { x: x + 8, y: y + (hasWords ? 8 * line - 1 : 3), class: hasWords ? "tiny" : "legend" }, text),
    );
    return lamps.describe(svg("g", {}, svg("title", {}, led.name), lamps.led(led, x, y), texts), led);
  });
  const titles = card.words.map((word, column) => svg("text", { x: 14 + 21 * column, y: 50, class: "word" }, word.label));
  const numbers = (card.words[0]?.bits ?? []).map((_, n) => svg("text", { x: 1.5, y: 64 + PITCH * n, class: "number" }, `${n}`));
  const bits = card.words.flatMap((word, column) =>
    word.bits.map((one, place) => bit(lamps, one, 16 + 21 * column, 61 + PITCH * place, send)),
  );
  const plate = svg(
    "svg",
    { class: "card", width, height: HEIGHT, role: "group", "aria-label": card.name },
    svg("rect", { width, height: HEIGHT, rx: 2, class: "plate" }),
    svg("text", { class: "out", transform: `translate(${width / 2 + 4} 95) rotate(-90)` }, "PULLED"),
    handle,
    svg("g", { class: "face" }, leds, titles, numbers, bits),
  );
  rove([handle, ...bits], 7);
  if (card.pull) lamps.watch(card.pull.lamp, (state) => plate.classList.toggle("pulled", state === "1"));
  return plate;
}
