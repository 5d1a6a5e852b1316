// Draws each kind of part that a layout can have. layout.py describes the parts.
//
// Each function takes a part and the `page`, and returns an element. The page has the `lamps` that
// keep elements up to date, its `notes` by number, and `send`, which gives the server a request.

import { html, rove, svg } from "./dom.js";
import { diagram } from "./diagram.js";
import { faceplate, legend } from "./faceplate.js";

// Puts elements in a section, under a part's title.
const titled = (part, ...children) =>
  html("section", { class: `part ${part.kind}` }, html("h3", {}, part.title), ...children);

// Draws a list of labelled lamps. The arrow keys move among those that can be worked.
export function lampList(items, { lamps, send }, textOf = (lamp) => lamp.label) {
  const elements = items.map((lamp) => lamps.labelled(lamp, send, textOf(lamp)));
  rove(elements.filter((_, place) => items[place].on), 1);
  return html("div", { class: "lamps" }, elements);
}

// Draws one item of a row, which is a switch or a lamp.
function rowItem(item, { lamps, send }) {
  return item.kind === "switch" ? lamps.button(item, send) : lamps.labelled(item, send);
}

// Draws a line's arrow, which shows as broken while the user has it cut.
function wire(part, lamps) {
  const heads = { left: "M9 3 0 8l9 5z", right: "M33 3l9 5-9 5z" };
  const picture = svg(
    "svg",
    { viewBox: "0 0 42 16", class: "wire", "aria-hidden": true },
    svg("path", { d: "M4 8h10M28 8h10" }),
    svg("path", { d: "M14 8h14", class: "whole" }),
    svg("path", { d: "M16 3l10 10m0-10-10 10", class: "broken" }),
    svg("path", { d: heads[part.arrow] ?? heads.left + heads.right, class: "arrow" }),
  );
  lamps.watch(part.cut.lamp, (state) => picture.classList.toggle("cut", state === "1"));
  return picture;
}

// Draws a line: the lamp for its tone, its arrow, the button that cuts it, and its choice of noise.
function line(part, { lamps, send }) {
  const options = part.noise.options.map(([label, step]) => html("option", { value: step }, label));
  const change = () => send({ step: noise.value });
  const noise = html("select", { "aria-label": part.noise.name, change }, options);
  // Each option has a lamp that is on while it is chosen, so that every open page shows the same one.
  part.noise.options.forEach(([, step, lamp]) => lamps.watch(lamp, (state) => state === "1" && (noise.value = step)));
  return html(
    "section",
    { class: "part line" },
    lamps.labelled(part.carrier, send, part.label),
    html("div", { class: "keys" }, wire(part, lamps), lamps.button(part.cut, send), noise),
  );
}

// Draws a table of lamps.
function grid(part, { lamps }) {
  const cell = (lamp) => html("td", {}, lamps.describe(html("span", { class: "flag", title: lamp.name }), lamp));
  const heads = part.columns.map((text) => html("th", { scope: "col" }, text));
  const rows = part.rows.map((row) => html("tr", {}, html("th", { scope: "row" }, row.label), row.lamps.map(cell)));
  return titled(part, html("table", {}, html("tr", {}, html("td"), heads), rows));
}

// Draws a console's dials and keys. A key sends its step, with each {dial} replaced by that dial's number.
function controlConsole(part, { send }) {
  const dials = new Map(
    part.dials.map(([name, choices]) => [
      name,
      Array.isArray(choices)
        ? html("select", { name }, choices.map(([value, text]) => html("option", { value }, text)))
        : html("input", { name, type: "number", min: 0, max: choices, value: 0, required: true }),
    ]),
  );
  const press = (template) => () => {
    const used = [...dials].filter(([name]) => template.includes(`{${name}}`));
    if (used.every(([, dial]) => dial.reportValidity())) {
      send({ step: template.replace(/{(\w+)}/g, (_, name) => Number(dials.get(name).value)) });
    }
  };
  return titled(
    part,
    html("div", { class: "keys" }, [...dials].map(([name, dial]) => html("label", {}, `${name} `, dial))),
    html("div", { class: "keys" }, part.keys.map(([label, template]) => html("button", { click: press(template) }, label))),
  );
}

// Draws a shelf of cards, with a strip that names the rows before the first card that has bits.
function shelf(part, page) {
  const first = part.cards.find((card) => card.words.length);
  const cards = part.cards.flatMap((card) => [card === first ? legend(card) : null, faceplate(card, page)]);
  return titled(part, html("div", { class: "rack" }, cards));
}

// Draws the bits that have names. Each row has a bit's contact, and then its relay at the far end.
function names(part, { lamps, send }) {
  const rows = part.rows.map((row) => row.map((lamp) => lamps.labelled(lamp, send)));
  rove(rows.map(([contact]) => contact), 1);
  return titled(part, html("div", {}, rows.flat()));
}

export const drawPart = (part, page) => KINDS[part.kind](part, page);

// The function that draws each kind of part.
const KINDS = {
  shelf,
  names,
  diagram: (part, page) => titled(part, diagram(part, page)),
  fold: (part, page) =>
    html("details", { class: "part fold" }, html("summary", {}, part.title), part.parts.map((inner) => drawPart(inner, page))),
  list: (part, page) => titled(part, lampList(part.lamps, page)),
  row: (part, page) =>
    html("div", { class: "part row" }, part.label ? html("b", {}, part.label) : null, part.items.map((item) => rowItem(item, page))),
  // A note's element is kept in the page by its number, and each poll sets its text.
  note: (part, page) => (page.notes[part.note] = html("p", { class: `part note ${part.fixed ? "fixed" : ""}` })),
  console: controlConsole,
  line,
  grid,
};

// Draws a bay, which is a titled box of parts. Any rows before its first other part stand beside the title.
export function bay(box, page) {
  const parts = box.parts.map((part) => drawPart(part, page));
  const leadingRows = parts.splice(0, Math.max(0, box.parts.findIndex((part) => part.kind !== "row")));
  return html(
    "section",
    { class: `bay ${box.width}`, "aria-label": box.title },
    html("div", { class: "head" }, html("h2", {}, box.title), leadingRows),
    html("div", { class: "parts" }, parts),
  );
}

// Draws a large lamp whose text is its `label` while lit, `otherwise` while dark, or else `unknown`.
export function banner(lamp, { lamps }) {
  const text = html("span");
  const element = lamps.describe(html("span", { class: "banner" }, lamps.icon(lamp), text), lamp);
  lamps.watch(lamp.lamp, (state) => (text.textContent = { 1: lamp.label, 0: lamp.otherwise }[state] ?? lamp.unknown ?? "NOT KNOWN"));
  return element;
}
