// Small helpers. Text only ever goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);
export const plain = (name) => name.replaceAll("_", " ");
export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
export const clock = (s) => `${Math.floor(s / 60)}:${String(Math.floor(s % 60)).padStart(2, "0")}`;

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const drawnFrom = new WeakMap();

/** Rebuilds only when the data changes, so that a button does not vanish under a finger. */
export function fill(element, items, build) {
  const key = JSON.stringify(items);
  if (drawnFrom.get(element) === key) return;
  drawnFrom.set(element, key);
  element.replaceChildren(...items.map(build));
}

/** Each option is a value, or a value and its words. The choice is kept if it is still there. */
export function setOptions(select, options, wanted = select.value) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  fill(select, pairs, ([value, words]) => make("option", { value }, words));
  if (pairs.some(([value]) => value === wanted)) select.value = wanted;
}

export function showChecks(list, checks) {
  fill(list, checks, ({ title, ok, warning, detail }) =>
    make("li", { className: warning ? "warning" : ok ? "met" : "unmet" }, title, make("span", {}, detail)),
  );
}

export function showFigures(list, figures) {
  fill(list, Object.entries(figures), ([name, value]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, value)),
  );
}

let clearing;

export function notify(content, bad = false) {
  $("notice").replaceChildren(content);
  $("notice").className = bad ? "bad" : "";
  clearTimeout(clearing);
  clearing = setTimeout(() => $("notice").replaceChildren(), bad ? 8000 : 4000);
}
