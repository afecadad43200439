// The large controls and their keys. The emergency stop works on every screen, for every viewer.
import { $, capital, fill, make, plain } from "./dom.js";
import { command, emergencyStop } from "./line.js";

const PRESS = "sim press";
const USUAL = {
  stand: { label: "Stand", key: "s" },
  walk: { label: "Walk", key: "w" },
  [PRESS]: { label: "Hand switch", key: "p" },
  start: { label: "Start", key: "g" },
  stop: { label: "Hold", key: "h", hint: "no more steps, stays up" },
  sit: { label: "Sit", key: "d" },
  release: { label: "Let go", key: "l", hint: "opens the hand" },
};
const FOR_ANYONE = ["stop", "release"];

// At the touch, not at its end. A click with no pointer is from the keyboard or a screen reader.
$("emergency").onpointerdown = emergencyStop;
$("emergency").onclick = (event) => event.detail || emergencyStop();

// Or Space, which someone may hit to stop, would press the last button again.
addEventListener("click", ({ detail, target }) => detail && target.closest("button")?.blur());

addEventListener("keydown", (event) => {
  if (event.repeat) return;
  if (event.key === "Escape") return emergencyStop();
  const typing = event.target.matches("textarea, input:not([type=checkbox], [type=range])");
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  const idly = event.key === " " && event.target.matches("body, main");
  const button = [...$("commands").children].find((b) => b.dataset.key === (idly ? "h" : event.key.toLowerCase()));
  // In a list or among past sessions, a letter is not meant as a command. But it may always hold.
  if (button && (!(event.target.matches("select") || $("live").hidden) || button.dataset.text === "stop")) {
    event.preventDefault();
    button.click();
  }
});

function commandsOf({ facts, live }) {
  const stands = facts.states.some(({ posture }) => posture !== "seated");
  const offered = [...facts.commands, ...(live.orthosis ? ["release"] : [])];
  if (live.observed.by_hand) offered.push(PRESS);
  const own = offered.filter((text) => !(text in USUAL));
  const usual = Object.keys(USUAL).filter((text) => offered.includes(text));
  return [...own, ...usual].map((text) => ({
    text,
    ...(USUAL[text] ?? { label: capital(plain(text)) }),
    ...(text === "stop" && !stands ? { label: "Stop", hint: "ends gently" } : {}),
  }));
}

export function showDock(view) {
  const commands = view.live ? commandsOf(view) : [];
  $("commands").className = commands.length > 6 ? "many" : "";
  fill($("commands"), commands, ({ text, label, key, hint }) => {
    const small = make("small", {}, [hint, key?.toUpperCase()].filter(Boolean).join(" · "));
    const button = make("button", { className: text === "stop" ? "hold" : "" }, label, small);
    button.onclick = () => command(text);
    Object.assign(button.dataset, { text, key: key ?? "" });
    return button;
  });
  for (const button of $("commands").children) {
    const barred = view.controls === "taken" || !view.live.armed;
    button.disabled = barred && !FOR_ANYONE.includes(button.dataset.text);
  }
}
