// Draws each kind of part that a layout can have.

import { html, rove, svg } from "./dom.js";
import { diagram } from "./diagram.js";
import { faceplate, legend } from "./faceplate.js";

const titled = (part, ...children) =>
  html("section", { class: `part ${part.kind}` }, html("h3", {}, part.title), ...children);

export function lampList(items, { lamps, send }, textOf = (lamp) => lamp.label) {
  const elements = items.map((lamp) => lamps.labelled(lamp, send, textOf(lamp)));
  rove(elements.filter((_, place) => items[place].on), 1);
  return html("div", { class: "lamps" }, elements);
}

function item(one, { lamps, send }) {
  return one.kind === "switch" ? lamps.button(one, send) : lamps.labelled(one, send);
}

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

function line(part, { lamps, send }) {
  const options = part.noise.options.map(([label, step]) => html("option", { value: step }, label));
  const change = () => send({ step: noise.value });
  const noise = html("select", { "aria-label": part.noise.name, change }, options);
  part.noise.options.forEach(([, step, lamp]) => lamps.watch(lamp, (state) => state === "1" && (noise.value = step)));
  return html(
    "section",
    { class: "part line" },
    lamps.labelled(part.carrier, send, part.label),
    html("div", { class: "keys" }, wire(part, lamps), lamps.button(part.cut, send), noise),
  );
}

function grid(part, { lamps }) {
  const cell = (lamp) => html("td", {}, lamps.describe(html("span", { class: "flag", title: lamp.name }), lamp));
  const heads = part.columns.map((text) => html("th", { scope: "col" }, text));
  const rows = part.rows.map((row) => html("tr", {}, html("th", { scope: "row" }, row.label), row.lamps.map(cell)));
  return titled(part, html("table", {}, html("tr", {}, html("td"), heads), rows));
}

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

function shelf(part, page) {
  const first = part.cards.find((card) => card.words.length);
  const cards = part.cards.flatMap((card) => [card === first ? legend(card) : null, faceplate(card, page)]);
  return titled(part, html("div", { class: "rack" }, cards));
}

function names(part, { lamps, send }) {
  const rows = part.rows.map((row) => row.map((lamp) => lamps.labelled(lamp, send)));
  rove(rows.map(([contact]) => contact), 1);
  return titled(part, html("div", {}, rows.flat()));
}

export const drawPart = (part, page) => KINDS[part.kind](part, page);

const KINDS = {
  shelf,
  names,
  diagram: (part, page) => titled(part, diagram(part, page)),
  fold: (part, page) =>
    html("details", { class: "part fold" }, html("summary", {}, part.title), part.parts.map((one) => drawPart(one, page))),
  list: (part, page) => titled(part, lampList(part.lamps, page)),
  row: (part, page) =>
    html("div", { class: "part row" }, part.label ? html("b", {}, part.label) : null, part.items.map((one) => item(one, page))),
  note: (part, page) => (page.notes[part.note] = html("p", { class: `part note ${part.fixed ? "fixed" : ""}` })),
  console: controlConsole,
  line,
  grid,
};

// The rows that a bay begins with stand beside its title.
export function bay(one, page) {
  const parts = one.parts.map((part) => drawPart(part, page));
  const rows = parts.splice(0, Math.max(0, one.parts.findIndex((part) => part.kind !== "row")));
  return html(
    "section",
    { class: `bay ${one.width}`, "aria-label": one.title },
    html("div", { class: "head" }, html("h2", {}, one.title), rows),
    html("div", { class: "parts" }, parts),
  );
}

export function banner(lamp, { lamps }) {
  const text = html("span");
  const element = lamps.describe(html("span", { class: "banner" }, lamps.icon(lamp), text), lamp);
  lamps.watch(lamp.lamp, (state) => (text.textContent = { 1: lamp.label, 0: lamp.otherwise }[state] ?? lamp.unknown ?? "NOT KNOWN"));
  return element;
}
