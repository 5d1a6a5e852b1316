// Makes elements. A string that is given as a child is always text, never markup.

// Gives an element its attributes and children, and returns it. An attribute whose value is a
// function is a listener for the event of that name. A child may be an array, or null for none.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child != null));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

// Sets an element's text only if that has changed, so that polling does not upset a selection.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Gives a group of controls one tab stop, and has the arrow keys move the focus within it. This is
// known as a roving tabindex. Up and down move by one item, and left and right by `rows` items.
export function rove(items, rows = items.length) {
  const moves = { ArrowUp: -1, ArrowDown: 1, ArrowLeft: -rows, ArrowRight: rows };
  items.forEach((item, place) => {
    item.setAttribute("tabindex", place ? -1 : 0);
    item.addEventListener("keydown", (event) => {
      if (!(event.key in moves)) return;
      event.preventDefault();
      items[Math.max(0, Math.min(items.length - 1, place + moves[event.key]))].focus();
    });
  });
}
