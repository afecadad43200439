// What the operator can change in a running session.
import { $, capital, make, notify, plain, setOptions, setText } from "./dom.js";
import { ask, command } from "./line.js";

let drawnFacts = null;
let now = null;

const amount = (number, unit) => `${+number.toPrecision(4)} ${unit === "raw" ? "" : unit}`.trim();

/** One tap is about a fiftieth of the range, so that a slip of the finger changes little. */
function stepOf({ min, max }) {
  const rough = (max - min) / 50 || 1;
  const decade = 10 ** Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].map((n) => n * decade).find((step) => step >= rough * 0.99);
}

function rowOf(parameter) {
  const { name, description, unit, min, max } = parameter;
  const nudge = (way, sign, verb) => {
    const onclick = () => {
      const wanted = Math.min(max, Math.max(min, now.settings[name] + way * stepOf(parameter)));
      command(`set ${name}=${+wanted.toPrecision(10)} ${unit === "raw" ? "" : unit}`);
    };
    return make("button", { onclick, ariaLabel: `${verb} ${plain(name)}` }, sign);
  };
  const about = make("small", {}, `${+min.toPrecision(4)} to ${amount(max, unit)}. ${description}`);
  return make("li", {}, make("span", {}, capital(plain(name)), about), nudge(-1, "−", "Lower"), make("b"), nudge(1, "+", "Raise"));
}

function begin(facts) {
  drawnFacts = facts;
  $("parameters").replaceChildren(...facts.parameters.map(rowOf));
  setOptions($("next-mode"), facts.modes, facts.mode);
  $("save").hidden = facts.mode === "channel-test" || !facts.parameters.length;
  $("next-mode").hidden = $("change-mode").hidden = facts.modes.length < 2 || facts.mode === "channel-test";
  $("simulator").hidden = !facts.controllable;
  $("by-hand").parentElement.hidden = !facts.watched.some((name) => name.startsWith("hand_switch"));
  const sensors = facts.watched.filter((name) => name !== "emergency_stop");
  setOptions($("mishap"), [
    ...sensors.map((name) => [`stale:${facts.wires[name]}`, `${capital(plain(name))} goes silent`]),
    ...facts.channels.map(({ muscle }) => [`electrode-off:${muscle}`, `Electrode off: ${plain(muscle)}`]),
    ["push:knee", "A push behind the knees"],
    ["stimulator-fault", "The stimulator fails"],
  ]);
}

$("arm").onclick = () => command("arm");
$("change-mode").onclick = () => command(`mode ${$("next-mode").value}`);
$("inject").onclick = () => command(`sim fault ${$("mishap").value}`);
$("mend").onclick = () => command("sim mend");
$("by-hand").onclick = (event) => {
  event.preventDefault(); // it shows what the simulator says
  command(`sim switch ${now.observed.by_hand ? "by itself" : "by hand"}`);
};
$("marking").onsubmit = (event) => {
  event.preventDefault();
  command(`mark ${$("mark-text").value.trim() || "here"}`);
  $("mark-text").value = "";
  $("mark-text").blur(); // or the keys that hold a patient would be typed into it
};
$("end").onclick = () => (now.upright ? notify("Sit the patient down first.", true) : command("quit"));
$("save").onclick = async () => {
  const count = await ask("save");
  if (count !== undefined) notify(count ? `Saved ${count} for this patient.` : "Nothing differs from what is saved.");
};

export function showAdjustments({ facts, live }) {
  if (!(now = live)) return;
  if (facts !== drawnFacts) begin(facts);
  facts.parameters.forEach(({ name, unit }, at) => {
    setText($("parameters").children[at].querySelector("b"), amount(live.settings[name], unit));
  });
  $("by-hand").checked = Boolean(live.observed.by_hand);
}
