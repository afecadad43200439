// The states in a column. Arcs on the right lead down it, and those on the left back up.
import { plain } from "./dom.js";

const [WIDTH, BOX, ROW, HIGH] = [250, 140, 38, 25];
const [LEFT, RIGHT] = [(WIDTH - BOX) / 2, (WIDTH + BOX) / 2];

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function arrow(from, to, count) {
  const [y1, y2] = [from, to].map((row) => row * ROW + HIGH / 2 + 1);
  if (to === from + 1) {
    const tip = y2 - HIGH / 2;
    return [`M${WIDTH / 2} ${y1 + HIGH / 2}V${tip - 5}`, `M${WIDTH / 2} ${tip}l-4 -7h8z`];
  }
  const [x, way] = to > from ? [RIGHT, 1] : [LEFT, -1];
  const out = x + way * (22 + (48 * Math.abs(to - from)) / count);
  return [`M${x} ${y1 + 4}C${out} ${y1 + 4} ${out} ${y2 - 4} ${x + way * 6} ${y2 - 4}`, `M${x} ${y2 - 4}l${way * 7} -4v8z`];
}

/** Returns a function that lights one state, and the ways out of it. */
export function drawDiagram(svg, states) {
  const rows = new Map(states.map(({ name }, row) => [name, row]));
  const groups = states.map(({ name, transitions, stimulation }, row) => {
    const arrows = [...new Set(transitions.map(({ to }) => rows.get(to)))].map((to) => arrow(row, to, states.length));
    const squeezed = name.length > 20 ? { textLength: BOX - 8, lengthAdjust: "spacingAndGlyphs" } : {};
    return shape(
      "g",
      {},
      shape("title", {}, plain(stimulation)),
      ...arrows.flatMap(([arc, head]) => [shape("path", { class: "arc", d: arc }), shape("path", { class: "head", d: head })]),
      shape("rect", { x: LEFT, y: row * ROW + 1, width: BOX, height: HIGH, rx: 7 }),
      shape("text", { x: WIDTH / 2, y: row * ROW + HIGH / 2 + 1, ...squeezed }, plain(name)),
    );
  });
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${(states.length - 1) * ROW + HIGH + 2}`);
  svg.replaceChildren(...groups);
  let lit = null;
  return (name) => {
    const group = groups[rows.get(name)];
    if (group === lit) return;
    lit?.removeAttribute("class");
    (lit = group).setAttribute("class", "active");
    svg.append(lit);
  };
}
