// A card, as it looks in its rack: its handle, and a column of LEDs with SCAN OK in the middle.

import { rove, svg } from "./dom.js";

// All sizes are in pixels.
const HEIGHT = 180;
const PITCH = 10.6; // from one row of LEDs to the next
const WIDTHS = { words: 21, leds: 46, blank: 19 }; // of a card with bits, with other LEDs only, or with none

const yOfRow = (row) => 23 + PITCH * row;
// Row 7 is SCAN OK's, so the second word's seven bits are each one row further down.
const rowOfBit = (place) => place + (place >= 7);

// Draws one bit: its LED, and beside that a bar which shows while its contact is closed.
function drawBit(lamps, bit, y, send) {
  const group = svg(
    "g",
    { class: "bit" },
    svg("title", {}, bit.name),
    svg("rect", { x: 1.5, y: y - PITCH / 2 + 0.5, width: 18, height: PITCH - 1, rx: 2, class: "target" }),
    lamps.led(bit, 8, y, 3.8),
  );
  if (bit.terminal != null) {
    const bar = svg("rect", { x: 14.5, y: y - 3, width: 3, height: 6, class: "terminal" });
    lamps.watch(bit.terminal, (state) => (bar.dataset.state = state));
    group.append(bar);
  }
  return lamps.describe(group, bit, send);
}

// Draws the strip that names each row of a rack's word cards, going by one of those cards.
export function legend(card) {
  const labels = card.words.flatMap((word) => word.bits.map((_, n) => `${word.label}${n}`));
  const texts = labels.map((label, place) => svg("text", { x: 21, y: yOfRow(rowOfBit(place)) + 3 }, label));
  const middle = (card.leds[0]?.label.split(" ") ?? []).map((word, line) =>
    svg("text", { x: 22, y: yOfRow(7) - 0.5 + 5.5 * line, class: "tiny" }, word),
  );
  return svg("svg", { class: "card strip", width: 23, height: HEIGHT, "aria-hidden": true }, texts, middle);
}

// Draws a card. `send` gives the server a request, and `choose` opens the card in the inspector.
export function faceplate(card, { lamps, send, choose }) {
  const hasWords = card.words.length > 0;
  const width = WIDTHS[hasWords ? "words" : card.leds.length ? "leds" : "blank"];
  const open = () => choose(card);
  const handle = svg(
    "g",
    {
      class: `handle ${card.label.length > 2 ? "long" : ""}`,
      role: "button",
      "aria-label": `Inspect ${card.name}`,
      click: open,
      keydown: (event) => [" ", "Enter"].includes(event.key) && (event.preventDefault(), open()),
    },
    svg("title", {}, card.name),
    svg("rect", { x: 1, y: 1, width: width - 2, height: 15, rx: 2 }),
    svg("text", { x: width / 2, y: 12 }, card.label),
  );
  const leds = card.leds.map((led, place) => {
    const [x, y] = hasWords ? [8, yOfRow(7)] : [width / 2, 26 + 22.5 * place];
    const label = hasWords ? null : svg("text", { x, y: y + 13, class: "legend" }, led.label);
    return lamps.describe(svg("g", {}, svg("title", {}, led.name), lamps.led(led, x, y, 4.3), label), led);
  });
  const bits = card.words.flatMap((word) => word.bits).map((bit, place) => drawBit(lamps, bit, yOfRow(rowOfBit(place)), send));
  const plate = svg(
    "svg",
    { class: "card", width, height: HEIGHT, role: "group", "aria-label": card.name },
    svg("rect", { width, height: HEIGHT, rx: 2, class: "plate" }),
    svg("text", { class: "out", transform: `translate(${width / 2 + 4} 95) rotate(-90)` }, "PULLED"),
    handle,
    svg("g", { class: "face" }, leds, bits),
  );
  rove([handle, ...bits], 7);
  if (card.pull) lamps.watch(card.pull.lamp, (state) => plate.classList.toggle("pulled", state === "1"));
  return plate;
}
