// The drill's bar, and its explanation once the site has been handed back.

import { byId, html, setText } from "./dom.js";

export function setUpDrill(drill) {
  byId("drill").hidden = !drill;
  byId("drill-work").hidden = false;
  byId("outcome").hidden = true;
  if (!drill) return;
  setText(byId("report"), drill.report);
  const options = drill.units.map(([name, kind], value) => html("option", { value }, `${name}: ${kind}`));
  byId("unit").replaceChildren(...options);
}

export function showOutcome(outcome) {
  const box = byId("outcome");
  if (!outcome || !box.hidden) return;
  const looks = outcome.looks.map(([question, answer]) => html("li", {}, `${question} `, html("b", {}, answer)));
  box.replaceChildren(
    html("h2", {}, outcome.cured ? "You put it right" : "It is not right yet"),
    html("p", {}, outcome.left.join("; ")),
    html("p", {}, "It was ", html("b", {}, outcome.fault), " As a scenario's step: ", html("code", {}, outcome.step)),
    html("p", {}, `You changed: ${outcome.changed.join(", ") || "nothing"}.`),
    html("details", {}, html("summary", {}, `The ${looks.length} things that sparecard diagnose looked at`), html("ol", {}, looks)),
    html("p", { class: "verdict" }, outcome.verdict.join("\n")),
  );
  byId("drill-work").hidden = byId("inspector").hidden = true;
  box.hidden = false;
  box.focus();
}
