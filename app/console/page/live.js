// What a running session shows.
import { drawTraces, worthDrawing } from "./charts.js";
import { drawDiagram } from "./diagram.js";
import { $, capital, clock, fill, make, plain, setText, showChecks, showFigures } from "./dom.js";
import { drawFigure } from "./figure.js";
import { soundGrip } from "./sound.js";

const WINDOW_S = 10;
let drawnFacts = null;
let lightState = null;
let recent = [];

function begin(facts) {
  drawnFacts = facts;
  lightState = drawDiagram($("diagram"), facts.states);
  const count = Math.max(8, ...facts.channels.map(({ channel }) => channel));
  const rows = Array.from({ length: count }, (_, at) => {
    const wired = facts.channels.find(({ channel }) => channel === at + 1);
    const name = make("span", {}, `${at + 1}  ${wired ? capital(plain(wired.muscle)) : "Not in use"}`);
    return make("li", { className: wired ? "" : "unused" }, name, make("b"), make("div", { className: "bar" }, make("i")));
  });
  $("channels").replaceChildren(...rows);
}

const aloud = (term) =>
  plain(term.replace(/command\((\w+)\)/g, "the command $1").replace(/rises\((\w+)\)/g, "$1 comes on"));

function showRules(state, met) {
  const rules = state.transitions.map(({ to, terms }, at) => [to, terms.map((term, n) => [term, met[at][n]])]);
  const term = ([words, holds]) => make("li", { className: holds ? "met" : "unmet" }, aloud(words));
  fill($("rules"), rules, ([to, terms]) => make("li", {}, `To ${plain(to)}:`, make("ul", {}, ...terms.map(term))));
}

function showChannels(facts, live) {
  for (const { channel, maximum_ma: mostMa, widths_us: byWidth } of facts.channels) {
    const [row, currentMa] = [$("channels").children[channel - 1], live.currents_ma[channel] ?? 0];
    const widthUs = byWidth && live.widths_us[channel]; // only if it is the width that varies
    setText(row.querySelector("b"), `${currentMa.toFixed(0)} mA${widthUs ? `, ${widthUs.toFixed(0)} µs` : ""}`);
    row.querySelector("i").style.width = `${100 * (widthUs ? widthUs / byWidth[1] : currentMa / mostMa)}%`;
  }
}

function showTraces(facts, live) {
  recent = [...recent.filter(({ time_s: s }) => s > live.time_s - WINDOW_S && s < live.time_s), live];
  const names = worthDrawing(Object.keys(live.signals), facts.watched);
  const traces = names.map((name) => ({
    name: live.failing.includes(name) ? `${name}: FAILED` : name,
    unit: facts.signals[name],
    points: recent.filter(({ failing }) => !failing.includes(name)).map((each) => [each.time_s, each.signals[name]]),
  }));
  drawTraces($("traces"), traces, live.time_s - WINDOW_S, live.time_s);
}

function showOrthosis({ orthosis, signals }) {
  $("orthosis").hidden = !orthosis;
  if (!orthosis) return;
  const { state, motor, brake, pitch_hz: pitchHz, clicks_hz: clicksHz } = orthosis;
  const amount = (name, unit) => (name in signals ? `${Math.round(signals[name])} ${unit}` : "–");
  setText($("orthosis-state"), plain(state));
  showFigures($("grip"), {
    Effort: amount("effort", "%"),
    Motor: brake ? "braked" : `${Math.round(100 * motor)} %`,
    Travel: amount("splint_travel", "mm"),
    Grip: amount("grip_force", "N"),
    Tone: pitchHz ? `${pitchHz.toFixed(0)} Hz` : clicksHz ? `${clicksHz.toFixed(1)} clicks/s` : "silent",
  });
}

function showEvents(events) {
  const words = (e) => e.message ?? (e.what ? `${e.what}: ${e.from} to ${e.to}` : `${e.command}${e.refused ? `: ${e.refused}` : ""}`);
  const told = events.filter(({ command, refused }) => refused || !/^(set|mode) /.test(command));
  fill($("events"), told.slice(-6).reverse(), (event) =>
    make("li", { className: event.response && event.response !== "warn" ? "fault" : "" }, make("time", {}, clock(event.time_s)), capital(plain(words(event)))),
  );
}

export function showLive({ facts, live, checks }) {
  const tone = $("play-tone").checked && live?.orthosis;
  soundGrip(tone?.pitch_hz, tone?.clicks_hz);
  if (!live) return void (recent = []);
  if (facts !== drawnFacts) begin(facts);
  const [state, servo] = [facts.states.find(({ name }) => name === live.state), live.servo];
  $("arming").hidden = live.armed && !live.awaits_arming;
  showChecks($("checks"), checks);
  $("arm").disabled = !checks.every(({ ok }) => ok);
  const moving = servo && servo.phase !== "off" && (servo.phase === "approach" ? "Moving slowly to the start." : `Trial ${servo.trial}: ${servo.move}`);
  setText($("prompt"), live.armed ? moving || state.prompt || "" : "");
  setText($("state"), plain(live.state));
  lightState(live.state);
  showRules(state, live.met);
  showFigures($("counts"), {
    Strides: String(live.strides),
    Time: clock(live.time_s),
    Charge: `${live.charge_mc.toFixed(0)} mC`,
    "Budget used": `${(100 * live.time_on_used).toFixed(0)} %`,
  });
  showChannels(facts, live);
  showOrthosis(live);
  showEvents(live.events);
  showTraces(facts, live);
  drawFigure($("figure"), live.observed.points_m, live.signals, live.upright);
}
