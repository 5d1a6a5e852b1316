// Draws the server's layout, and keeps it up to date. If that ever fails, every lamp goes unknown.

import { byId, html, setText } from "./dom.js";
import { setUpDrill, setUpProbes, showOutcome } from "./drill.js";
import { setUpFinder } from "./finder.js";
import { Lamps } from "./lamps.js";
import { banner, bay, drawPart, lampList } from "./parts.js";

const POLL_EVERY_MS = 100;
const STALE_AFTER_MS = 1500; // with no state from the server
const MOST_EVENTS = 200; // on the timeline

let layout = {}; // the server's description of the page that is drawn
let page = { lamps: new Lamps(), notes: [] }; // what each part is given as it is drawn
let inspected = new Lamps(); // the inspector's own, so that the last card's watchers can be dropped
let lastEvent = 0; // the number of the newest entry on the timeline
let focused; // the element that had the focus before any trouble
let isUnsaved = false; // whether the user has done a step that no saved scenario has
let heardAt = performance.now(); // when the last state was shown

// Fetches from the server. If that refuses, this throws an error that has its reason.
async function fetchOrThrow(path, options) {
  const response = await fetch(path, options);
  if (response.ok) return response;
  throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
}

// Runs an async function, and shows the user the reason if it fails.
async function showingRefusal(work) {
  setText(byId("refusal"), "");
  await work().catch((error) => setText(byId("refusal"), `Not done: ${error.message}`));
}

const post = (path, content) =>
  fetchOrThrow(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) });

// Asks the server to do something, such as { step: "cut controls" } or { paused: true }.
function send(request) {
  isUnsaved ||= "step" in request && !layout.drill;
  return showingRefusal(() => post("/act", request));
}

const mayStartAgain = () => !isUnsaved || confirm("What you have done has not been saved. Start again?");

// Opens a card in the inspector, a box that lists its LEDs and bits, and from which it can be pulled.
function choose(card) {
  const [box, opener] = [byId("inspector"), document.activeElement];
  const close = () => ((box.hidden = true), opener.focus());
  inspected = new Lamps();
  inspected.update(page.lamps.states);
  // While a drill is unfinished, this is the number by which the card can be swapped.
  const unit = byId("outcome").hidden ? layout.drill?.cards[card.name] : undefined;
  const bits = card.words.flatMap((word) => word.bits);
  const inspector = { lamps: inspected, send };
  box.replaceChildren(
    html("h2", {}, card.name),
    html(
      "div",
      { class: "keys" },
      card.pull && inspected.button(card.pull, send),
      unit === undefined ? null : html("button", { click: () => send({ change: unit }) }, "Swap for a spare"),
      html("button", { click: close }, "Close"),
    ),
    lampList(card.leds, inspector),
    lampList(bits, inspector, (bit) => bit.name.replace(`${card.name}.`, "")),
  );
  box.onkeydown = (event) => event.key === "Escape" && close();
  box.hidden = false;
  box.querySelector("button").focus();
}

// Draws the whole page afresh from a new layout. Only a simulated site has `speeds`.
function draw(described) {
  layout = described;
  isUnsaved = false;
  page = { lamps: new Lamps(), notes: [], send, choose };
  document.title = `${layout.title} - sparecard`;
  setText(byId("title"), layout.title);
  setText(byId("subtitle"), layout.subtitle);
  byId("banners").replaceChildren(...layout.banners.map((lamp) => banner(lamp, page)));
  byId("warnings").replaceChildren(...layout.warnings.map((part) => drawPart(part, page)));
  byId("bays").replaceChildren(...layout.bays.map((part) => bay(part, page)));
  byId("named").replaceChildren(...layout.names.map((part) => drawPart(part, page)));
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

// Draws the key to the LEDs, with a sample of each state.
function drawLegend() {
  const lamps = new Lamps();
  lamps.update("10?");
  const samples = ["lit", "dark", "not known"].map((text, lamp) =>
    html("span", { class: "lamp" }, lamps.icon({ lamp, colour: "red" }), text),
  );
  byId("legend").append(...samples, "A bar beside an LED is a closed contact.");
}

// Empties the timeline, so that the next poll fetches all that the server has.
function forgetEvents() {
  lastEvent = 0;
  byId("events").replaceChildren();
}

// Puts new entries at the top of the timeline, and drops the oldest.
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

// Shows every lamp's state and every note's text. Any that is not given is unknown, or empty.
function showLamps(states, notes) {
  page.lamps.update(states);
  inspected.update(states);
  page.notes.forEach((note, number) => setText(note, notes[number] ?? ""));
}

// Shows why the page is not live, and disables its controls. With "", it undoes both.
function showTrouble(trouble) {
  setText(byId("lost"), trouble && `NOT LIVE: ${trouble}.`);
  byId("lost").hidden = !trouble;
  document.body.classList.toggle("stale", Boolean(trouble));
  if (byId("bays").inert === Boolean(trouble)) return; // the rest is only for when trouble begins or ends
  if (trouble) focused = document.activeElement;
  setText(byId("pointed"), "");
  for (const id of ["bays", "pace", "inspector", "drill", "instruments", "names"]) byId(id).inert = Boolean(trouble);
  if (!trouble) focused.focus();
}

// Brings the page up to date with one state from the server.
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

// Fetches the server's state and shows it, or draws the page afresh if its layout or the server is new.
// A state is dropped if the timeline was emptied, or its filter changed, while it was on its way.
async function poll() {
  const get = async (path) => (await fetchOrThrow(path, { signal: AbortSignal.timeout(10 * STALE_AFTER_MS) })).json();
  const [after, withMessages] = [lastEvent, byId("messages").checked];
  const state = await get(`/state?after=${after}${withMessages ? "&messages" : ""}`);
  if (state.edition !== layout.edition || state.run !== layout.run) draw(await get("/layout"));
  else if (after === lastEvent && withMessages === byId("messages").checked) show(state);
}

// Downloads all that has been done since power-up, as a scenario.
async function save() {
  const href = URL.createObjectURL(await (await fetchOrThrow("/scenario")).blob());
  html("a", { href, download: "scenario.txt" }).click();
  isUnsaved = false;
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

// Shows the page as not live, with every lamp unknown, if no state has come lately.
function checkForSilence() {
  if (performance.now() - heardAt < STALE_AFTER_MS) return;
  showTrouble("sparecard is not answering. This page will go on when it does");
  showLamps("", []);
}

// What a click on each of the fixed controls does, by the control's id.
const clicks = {
  pause: () => send({ paused: byId("pause").getAttribute("aria-pressed") !== "true" }),
  step: () => send({ advance: true }),
  restart: () => mayStartAgain() && send({ restart: true }),
  save: () => showingRefusal(save),
  "start-drill": () => mayStartAgain() && send({ drill: "start" }),
  change: () => send({ change: Number(byId("unit").value) }),
  finish: () => send({ drill: "finish" }),
  messages: forgetEvents,
};
for (const [id, click] of Object.entries(clicks)) byId(id).addEventListener("click", click);
byId("speed").addEventListener("change", () => send({ speed: Number(byId("speed").value) }));
document.addEventListener("visibilitychange", checkForSilence); // a hidden tab's timers are slowed
setInterval(checkForSilence, 250);
drawLegend();

for (;;) {
  await poll().catch(checkForSilence);
  await new Promise((resolve) => setTimeout(resolve, POLL_EVERY_MS));
}
