// Keeps elements in step with the lamps' states: "1" on, "0" off, and "?" not known.
//
// A `lamp` here is the server's description of one. Its own `lamp` is its number among the states.
// If it stands for a contact, `terminal` is the number of that contact's state, and `on` and `off`
// are the scenario steps that work it, if the user may. `send` gives the server a request.

import { byId, html, setText, svg } from "./dom.js";

export const WORDS = { 1: "on", 0: "off", "?": "not known" };

// The state of every lamp, and the elements that show each.
export class Lamps {
  #watchers = new Map(); // by a lamp's number, the functions to call when it changes
  states = ""; // a character for each lamp

  // Calls `show` with a lamp's state, now and whenever that changes.
  watch(number, show) {
    if (!this.#watchers.has(number)) this.#watchers.set(number, []);
    this.#watchers.get(number).push(show);
    show(this.states[number] ?? "?");
  }

  // Takes the new state of every lamp, and tells the watchers of those that have changed.
  update(states) {
    const before = this.states;
    this.states = states;
    for (const [number, watchers] of this.#watchers) {
      if (states[number] !== before[number]) watchers.forEach((show) => show(states[number] ?? "?"));
    }
  }

  // Draws an LED. Lit is a solid disc with a bright centre, dark a thin ring, and unknown a question mark.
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

  // Draws an LED in a picture of its own, so that it can stand in a line of text.
  icon(lamp) {
    return svg("svg", { width: 16, height: 16, "aria-hidden": true }, this.led(lamp, 8, 8, 6));
  }

  // Gives an element a lamp's name and state, for a screen reader and for the pointer, and returns it.
  // If the lamp's contact can be worked, the element becomes a switch for the mouse and the keyboard.
  describe(element, lamp, send) {
    const showAsPointed = () => setText(byId("pointed"), element.getAttribute("aria-label"));
    element.dataset.name = lamp.name;
    element.setAttribute("role", lamp.on ? "switch" : "img");
    for (const event of ["pointerenter", "focus"]) element.addEventListener(event, showAsPointed);
    for (const event of ["pointerleave", "blur"]) element.addEventListener(event, () => setText(byId("pointed"), ""));
    element.setAttribute("tabindex", -1); // or, with a focus listener, SVG would make it a tab stop
    const updateLabel = () => {
      const [led, contact] = [this.states[lamp.lamp] ?? "?", this.states[lamp.terminal]];
      const differs = contact && contact !== led ? `, but its contact is ${WORDS[contact]}` : "";
      element.dataset.state = led;
      element.setAttribute("aria-label", `${lamp.name}: ${WORDS[led]}${differs}`);
      if (lamp.on) element.setAttribute("aria-checked", contact === "1");
      if (element.matches(":hover, :focus")) showAsPointed();
    };
    // The label depends on the LED and on its contact, which may be the same lamp.
    new Set([lamp.lamp, lamp.terminal ?? lamp.lamp]).forEach((number) => this.watch(number, updateLabel));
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

  // Draws an LED with a text beside it.
  labelled(lamp, send, text = lamp.label) {
    return this.describe(html("span", { class: "lamp" }, this.icon(lamp), html("span", {}, text)), lamp, send);
  }

  // Draws a switch as a button that stays pressed, and that sends its two steps by turns.
  button(part, send) {
    const click = () => send({ step: this.states[part.lamp] === "1" ? part.off : part.on });
    const button = html("button", { click, "aria-label": part.name }, part.label);
    this.watch(part.lamp, (state) => button.setAttribute("aria-pressed", state === "1"));
    return button;
  }
}
