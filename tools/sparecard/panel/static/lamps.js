// Keeps elements in step with the lamps' states: "1" on, "0" off, and "?" not known.

import { byId, html, setText, svg } from "./dom.js";

export const WORDS = { 1: "on", 0: "off", "?": "not known" };

export class Lamps {
  #watchers = new Map();
  states = "";

  watch(number, show) {
    if (!this.#watchers.has(number)) this.#watchers.set(number, []);
    this.#watchers.get(number).push(show);
    show(this.states[number] ?? "?");
  }

  update(states) {
    const before = this.states;
    this.states = states;
    for (const [number, watchers] of this.#watchers) {
      if (states[number] !== before[number]) watchers.forEach((show) => show(states[number] ?? "?"));
    }
  }

  // Lit is a solid disc with a bright centre, dark a thin ring, and unknown a question mark.
  led(lamp, x, y, radius = 5) {
    const led = svg(
      "g",
      { class: `led ${lamp.colour}`, transform: `translate(${x} ${y})` },
      svg("circle", { r: radius }),
      svg("circle", { r: radius * 0.4, class: "glint" }),
      svg("text", { y: 3.5 }, "?"),
    );
    this.watch(lamp.lamp, (state) => (led.dataset.state = state));
    return led;
  }

  icon(lamp) {
    return svg("svg", { width: 16, height: 16, "aria-hidden": true }, this.led(lamp, 8, 8, 6));
  }

  // Gives an element a lamp's name and state, for a screen reader and for the pointer. One that
  // stands for a contact is a switch.
  describe(element, lamp, send) {
    const tell = () => setText(byId("pointed"), element.getAttribute("aria-label"));
    element.dataset.name = lamp.name;
    element.setAttribute("role", lamp.on ? "switch" : "img");
    for (const event of ["pointerenter", "focus"]) element.addEventListener(event, tell);
    for (const event of ["pointerleave", "blur"]) element.addEventListener(event, () => setText(byId("pointed"), ""));
    element.setAttribute("tabindex", -1); // or, with a focus listener, SVG would make it a tab stop
    const label = () => {
      const [led, contact] = [this.states[lamp.lamp] ?? "?", this.states[lamp.terminal]];
      const differs = contact && contact !== led ? `, but its contact is ${WORDS[contact]}` : "";
      element.dataset.state = led;
      element.setAttribute("aria-label", `${lamp.name}: ${WORDS[led]}${differs}`);
      if (lamp.on) element.setAttribute("aria-checked", contact === "1");
      if (element.matches(":hover, :focus")) tell();
    };
    new Set([lamp.lamp, lamp.terminal ?? lamp.lamp]).forEach((number) => this.watch(number, label));
    if (lamp.on) {
      const toggle = () => send({ step: this.states[lamp.terminal] === "1" ? lamp.off : lamp.on });
      element.addEventListener("click", toggle);
      element.addEventListener("keydown", (event) => {
        if (event.key !== " " && event.key !== "Enter") return;
        event.preventDefault();
        toggle();
      });
    }
    return element;
  }

  labelled(lamp, send, text = lamp.label) {
    return this.describe(html("span", { class: "lamp" }, this.icon(lamp), html("span", {}, text)), lamp, send);
  }

  button(part, send) {
    const click = () => send({ step: this.states[part.lamp] === "1" ? part.off : part.on });
    const button = html("button", { click, "aria-label": part.name }, part.label);
    this.watch(part.lamp, (state) => button.setAttribute("aria-pressed", state === "1"));
    return button;
  }
}
