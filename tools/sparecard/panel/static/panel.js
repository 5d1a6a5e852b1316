// Draws the server's layout, and keeps it up to date. If that ever fails, every lamp goes unknown.

import { byId, html, setText } from "./dom.js";
import { setUpDrill, setUpProbes, showOutcome } from "./drill.js";
import { setUpFinder } from "./finder.js";
import { Lamps } from "./lamps.js";
import { banner, bay, drawPart, lampList } from "./parts.js";

const EVERY_MS = 100;
const PATIENCE_MS = 1500;
const MOST_EVENTS = 200;

let layout = {};
let page = { lamps: new Lamps(), notes: [] };
let inspected = new Lamps(); // its own, so that its watchers go when it is closed
let lastEvent = 0;
let focused; // before any trouble
let isUnsaved = false;
let heardAt = performance.now();

async function ask(path, options) {
  const response = await fetch(path, options);
  if (response.ok) return response;
  throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
}

async function tell(work) {
  setText(byId("refusal"), "");
  await work().catch((error) => setText(byId("refusal"), `Not done: ${error.message}`));
}

const post = (path, content) =>
  ask(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) });

function send(request) {
  isUnsaved ||= "step" in request && !layout.drill;
  return tell(() => post("/act", request));
}

const mayStartAgain = () => !isUnsaved || confirm("What you have done has not been saved. Start again?");

function choose(card) {
  const [box, from] = [byId("inspector"), document.activeElement];
  const close = () => ((box.hidden = true), from.focus());
  inspected = new Lamps();
  inspected.update(page.lamps.states);
  const unit = byId("outcome").hidden ? layout.drill?.cards[card.name] : undefined;
  const bits = card.words.flatMap((word) => word.bits);
  const own = { lamps: inspected, send };
  box.replaceChildren(
    html("h2", {}, card.name),
    html(
      "div",
      { class: "keys" },
      card.pull && inspected.button(card.pull, send),
      unit === undefined ? null : html("button", { click: () => send({ change: unit }) }, "Swap for a spare"),
      html("button", { click: close }, "Close"),
    ),
    lampList(card.leds, own),
    lampList(bits, own, (bit) => bit.name.replace(`${card.name}.`, "")),
  );
  box.onkeydown = (event) => event.key === "Escape" && close();
  box.hidden = false;
  box.querySelector("button").focus();
}

function draw(described) {
  layout = described;
  isUnsaved = false;
  page = { lamps: new Lamps(), notes: [], send, choose };
  document.title = `${layout.title} - sparecard`;
  setText(byId("title"), layout.title);
  setText(byId("subtitle"), layout.subtitle);
  byId("banners").replaceChildren(...layout.banners.map((one) => banner(one, page)));
  byId("warnings").replaceChildren(...layout.warnings.map((one) => drawPart(one, page)));
  byId("bays").replaceChildren(...layout.bays.map((one) => bay(one, page)));
  byId("named").replaceChildren(...layout.names.map((one) => drawPart(one, page)));
  byId("names").hidden = !layout.names.length;
  byId("finder").hidden = !layout.has_a_finder;
  setUpFinder(async (replies) => (await post("/finder", replies)).json());
  setUpProbes(layout.probes, send);
  byId("hint").hidden = !layout.speeds;
  byId("inspector").hidden = true;
  byId("pace").hidden = !layout.speeds;
  byId("start-drill").hidden = !layout.can_drill;
  byId("speed").replaceChildren(...(layout.speeds ?? []).map((value) => html("option", { value }, `× ${value}`)));
  setUpDrill(layout.drill);
  forgetEvents();
}

function drawLegend() {
  const lamps = new Lamps();
  lamps.update("10?");
  const samples = ["lit", "dark", "not known"].map((text, lamp) =>
    html("span", { class: "lamp" }, lamps.icon({ lamp, colour: "red" }), text),
  );
  byId("legend").append(...samples, "A bar beside an LED is a closed contact.");
}

function forgetEvents() {
  lastEvent = 0;
  byId("events").replaceChildren();
}

function addEvents(events) {
  const list = byId("events");
  for (const [number, time, kind, source, text] of events) {
    const when = html("span", { class: "time" }, time.toFixed(3));
    const what = html("span", {}, kind === "alarm" ? "▲ " : "", html("i", {}, source), ` ${text}`);
    list.prepend(html("li", { class: kind }, when, what));
    lastEvent = number;
  }
  while (list.childElementCount > MOST_EVENTS) list.lastChild.remove();
}

function showLamps(states, notes) {
  page.lamps.update(states);
  inspected.update(states);
  page.notes.forEach((note, number) => setText(note, notes[number] ?? ""));
}

function showTrouble(trouble) {
  setText(byId("lost"), trouble && `NOT LIVE: ${trouble}.`);
  byId("lost").hidden = !trouble;
  document.body.classList.toggle("stale", Boolean(trouble));
  if (byId("bays").inert === Boolean(trouble)) return;
  if (trouble) focused = document.activeElement;
  setText(byId("pointed"), "");
  for (const id of ["bays", "pace", "inspector", "drill", "instruments", "names"]) byId(id).inert = Boolean(trouble);
  if (!trouble) focused.focus();
}

function show(state) {
  showTrouble(state.trouble);
  showLamps(state.lamps, state.notes);
  addEvents(state.events);
  showOutcome(state.outcome);
  setText(byId("reading"), state.reading ?? "");
  heardAt = performance.now();
  setText(byId("time"), `${state.time.toFixed(state.paused ? 3 : 1)} s ${state.pace ?? ""}`);
  byId("pause").setAttribute("aria-pressed", Boolean(state.paused));
  if (document.activeElement !== byId("speed")) byId("speed").value = state.speed;
}

async function poll() {
  const get = async (path) => (await ask(path, { signal: AbortSignal.timeout(10 * PATIENCE_MS) })).json();
  const [after, everything] = [lastEvent, byId("messages").checked];
  const state = await get(`/state?after=${after}${everything ? "&messages" : ""}`);
  if (state.edition !== layout.edition || state.run !== layout.run) draw(await get("/layout"));
  else if (after === lastEvent && everything === byId("messages").checked) show(state);
}

async function save() {
  const href = URL.createObjectURL(await (await ask("/scenario")).blob());
  html("a", { href, download: "scenario.txt" }).click();
  isUnsaved = false;
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

function checkPulse() {
  if (performance.now() - heardAt < PATIENCE_MS) return;
  showTrouble("sparecard is not answering. This page will go on when it does");
  showLamps("", []);
}

const clicks = {
  pause: () => send({ paused: byId("pause").getAttribute("aria-pressed") !== "true" }),
  step: () => send({ advance: true }),
  restart: () => mayStartAgain() && send({ restart: true }),
  save: () => tell(save),
  "start-drill": () => mayStartAgain() && send({ drill: "start" }),
  change: () => send({ change: Number(byId("unit").value) }),
  finish: () => send({ drill: "finish" }),
  messages: forgetEvents,
};
for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
byId("speed").addEventListener("change", () => send({ speed: Number(byId("speed").value) }));
document.addEventListener("visibilitychange", checkPulse);
setInterval(checkPulse, 250);
drawLegend();

for (;;) {
  await poll().catch(checkPulse);
  await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
}
