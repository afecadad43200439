// The large controls. The emergency stop works on every screen, for every viewer.
import { $, capital, fill, make, plain } from "./dom.js";
import { CHORD } from "./keys.js";
import { command, emergencyStop } from "./line.js";

const PRESS = "sim press";
// Only a command that cannot raise, lower or drop a patient has a bare key.
const USUAL = {
  stand: { label: "Stand", key: `${CHORD}S` },
  walk: { label: "Walk", key: `${CHORD}W` },
  [PRESS]: { label: "Hand switch", key: "P" },
  start: { label: "Start", key: `${CHORD}G` },
  stop: { label: "Hold", key: "H", hint: "no more steps, stays up" },
  sit: { label: "Sit", key: `${CHORD}D` },
  release: { label: "Let go", key: "L", hint: "opens the hand" },
};
const FOR_ANYONE = ["stop", "sit", "release"];

// At the touch, not at its end. A click with no pointer is from the keyboard or a screen reader.
$("emergency").onpointerdown = emergencyStop;
$("emergency").onclick = (event) => event.detail || emergencyStop();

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
    const small = make("small", {}, [hint, key].filter(Boolean).join(" · "));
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
