// Elements and numbers. Text only ever enters the page as text nodes, never as markup.

export const $ = (selector) => document.querySelector(selector);

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Leaves unchanged text alone, so that it can be selected and copied while the graph runs.
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// `content` is a Blob, or a data URL.
export function download(name, content) {
  const href = typeof content === "string" ? content : URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

export function legend(section, entries) {
  const spans = entries.map(([mark, hue, text]) => {
    const span = element("span", {}, text);
    span.dataset.mark = mark;
    span.style.setProperty("--colour", hue);
    return span;
  });
  section.querySelector(".legend").replaceChildren(...spans);
}

export const power = (exponent) =>
  `10${String(exponent).replace(/./g, (digit) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(digit)])}`;

export function scientific(value, digits = 2) {
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  return Number(exponent) >= -1 ? value.toPrecision(digits) : `${mantissa}×${power(Number(exponent))}`;
}

export const count = (value, noun) =>
  value.toLocaleString("en") + (noun ? ` ${noun}${value === 1 ? "" : "s"}` : "");

export const percent = (share) => `${Math.round(100 * share)}%`;

export const shown = (value) =>
  typeof value === "string" ? value : value === null ? "none" : JSON.stringify(value);
