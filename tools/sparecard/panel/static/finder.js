// The guided fault finder. It knows only what the user tells it, as at a real rack.

import { byId, html, setText } from "./dom.js";

// Makes the control for one item of a prompt: a choice of its states, or else a box to type in.
function field(item) {
  const name = { "aria-label": item.label };
  if (!item.states) return html("input", { ...name, type: "text", title: item.hint, placeholder: item.hint });
  return html("select", name, [...item.states, "?"].map((state) => html("option", {}, state)));
}

// Makes the form for one prompt, which calls `reply` with the text that a user would type at a
// terminal. That names only the items that are not normal. An item's first state is its normal one.
function form(prompt, reply) {
  const fields = prompt.items.map(field);
  const typed = html("input", { type: "text", "aria-label": "Your reply" });
  const isNormal = (item, answer) => [item.states?.[0], "", "none"].includes(answer.trim().toLowerCase());
  const abnormalItems = () =>
    prompt.items.flatMap((item, n) => (isNormal(item, fields[n].value) ? [] : `${item.label} ${fields[n].value}`));
  const submit = (event) => {
    event.preventDefault();
    reply(fields.length ? abnormalItems().join(", ") || "all normal" : typed.value);
  };
  const choice = (text) => html("button", { type: "button", click: () => reply(text) }, text);
  return html(
    "form",
    { submit },
    html("p", {}, html("b", {}, prompt.title), " ", prompt.lines.join(" ")),
    prompt.items.map((item, n) => html("label", {}, html("span", {}, item.text), fields[n])),
    html("div", { class: "keys" }, prompt.choices.map(choice), fields.length ? null : typed, html("button", {}, "Reply")),
  );
}

// Shows the button that starts the fault finder. `post` sends all the replies so far, and gives the
// next prompt or the verdict. The server keeps nothing, so Back just sends one reply fewer.
export function setUpFinder(post) {
  const box = byId("finder-work");
  async function show(replies) {
    let next;
    try {
      next = await post(replies);
    } catch (error) {
      return setText(byId("finder-error"), error.message);
    }
    const button = (text, newReplies) => html("button", { click: () => show(newReplies) }, text);
    setText(byId("finder-error"), "");
    box.replaceChildren(
      ...(next.verdict?.map((line) => html("p", {}, line)) ?? [form(next, (text) => show([...replies, text]))]),
      html(
        "div",
        { class: "keys" },
        next.verdict ? button("Start again", []) : button("Cannot tell", [...replies, "?"]),
        replies.length ? button("Back", replies.slice(0, -1)) : null,
      ),
    );
    box.focus();
  }
  box.replaceChildren(html("button", { click: () => show([]) }, "Find a fault"));
}
