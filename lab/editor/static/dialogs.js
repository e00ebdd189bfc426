// Questions to the user.

import { $, element } from "../../monitor/static/text.js";

// Resolves to the label of the button that was pressed, or to "" for Cancel. The first answers to Enter.
export function ask(title, content, buttons) {
  const dialog = $("#dialog");
  const row = [...buttons, "Cancel"].map((label, index) =>
    element("button", { value: label === "Cancel" ? "" : label, className: index ? "" : "primary" }, label),
  );
  const form = element(
    "form",
    { method: "dialog" },
    element("h2", {}, title),
    content,
    element("nav", {}, ...row),
  );
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }),
  );
}

export async function askText(title, value, button) {
  const field = element("input", {
    value,
    autocomplete: "off",
    ariaLabel: title,
    onfocus: () => field.select(),
  });
  return (await ask(title, field, [button])) && field.value.trim();
}

// `choices` are [value, label], and typing narrows them.
export async function askChoice(title, choices, button) {
  const list = element("select", {
    size: 14,
    ariaLabel: title,
    ondblclick: () => $("#dialog").close(button),
  });
  const search = element("input", { type: "search", placeholder: "Search", autocomplete: "off" });
  search.oninput = () => {
    const found = choices.filter(([, label]) => label.toLowerCase().includes(search.value.toLowerCase()));
    list.replaceChildren(...found.map(([value, label]) => new Option(label, value)));
    list.selectedIndex = 0;
  };
  search.addEventListener("keydown", ({ key }) => key === "ArrowDown" && list.focus());
  list.addEventListener("keydown", ({ key }) => key === "Enter" && $("#dialog").close(button));
  search.oninput();
  const content = document.createDocumentFragment();
  content.append(search, list);
  return (await ask(title, content, [button])) && list.value;
}
