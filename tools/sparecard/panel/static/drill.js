// The drill's controls and instruments, and its explanation once the site has been handed back.
// A drill is an exercise in which the user must find one hidden fault.

import { byId, html, setText } from "./dom.js";

// Shows a new drill's complaint and the units that can be changed, or hides them if it is null.
export function setUpDrill(drill) {
  byId("drill").hidden = !drill;
  byId("outcome").hidden = true;
  if (!drill) return;
  byId("instruments").open = true;
  setText(byId("report"), drill.report);
  const options = drill.units.map(([name, kind], value) => html("option", { value }, `${name}: ${kind}`));
  byId("unit").replaceChildren(...options);
}

// Draws a row for each instrument: a choice of places, and a button that takes the reading.
// Each probe is an instrument with one place for it, and the server knows it by its index.
export function setUpProbes(probes, send) {
  const rows = [...new Set(probes.map(([instrument]) => instrument))].map((instrument) => {
    const options = probes.map(([name, place], value) => (name === instrument ? html("option", { value }, place) : null));
    const places = html("select", { "aria-label": `Where to put the ${instrument.toLowerCase()}` }, options);
    return html("div", { class: "keys" }, places, html("button", { click: () => send({ probe: Number(places.value) }) }, instrument));
  });
  byId("probes").replaceChildren(...rows);
  byId("instruments").hidden = !rows.length;
}

// Shows what a finished drill's fault was, and how the user did. Every poll calls this, so it does
// nothing while there is no outcome, or once that is showing.
export function showOutcome(outcome) {
  const box = byId("outcome");
  if (!outcome || !box.hidden) return;
  const looks = outcome.looks.map(([question, answer]) => html("li", {}, `${question} `, html("b", {}, answer)));
  box.replaceChildren(
    html("h2", {}, outcome.cured ? "You put it right" : "It is not right yet"),
    html("p", {}, outcome.left.join("; ")),
    html("p", {}, "It was ", html("b", {}, outcome.fault), " As a scenario's step: ", html("code", {}, outcome.step)),
    html("p", {}, `You changed: ${outcome.changed.join(", ") || "nothing"}.`),
    html("details", {}, html("summary", {}, `The ${looks.length} things that the fault finder would have asked`), html("ol", {}, looks)),
    html("p", { class: "verdict" }, outcome.verdict.join("\n")),
  );
  byId("drill").hidden = byId("inspector").hidden = true;
  box.hidden = false;
  box.focus();
}
