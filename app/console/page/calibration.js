// The questions of a calibration, and the button that stops a ramp.
import { $, fill, make, plain, setText } from "./dom.js";
import { ask, command } from "./line.js";

const PAUSE_MS = 1000; // after a ramp, so that a second tap on its button answers nothing
let now = null;
let focused = 0;
let rampedMs = -Infinity;

function answer(text) {
  ask("answer", { asked: now.asked, text });
  $("answer").value = "";
}

const stopRamp = () => now?.ramp && command("stop");

$("asking").onsubmit = (event) => {
  event.preventDefault();
  answer($("answer").value);
};
for (const button of $("asking").querySelectorAll("[data-answer]")) button.onclick = () => answer(button.dataset.answer);
$("stop-ramp").onpointerdown = $("stop-ramp").onclick = stopRamp;
addEventListener("keydown", (event) => {
  // A held key must neither stop the ramp that it began nor start the next.
  if (now && event.repeat && ["Enter", " "].includes(event.key)) event.preventDefault();
  else stopRamp();
});
// Nobody can stop a ramp that they cannot see, and none may leave its limit as the dose.
document.addEventListener("visibilitychange", () => document.hidden && now?.ramp && command("emergency_stop"));

export function showCalibration({ calibration, controls }) {
  now = calibration;
  if (!now) return void (focused = 0);
  fill($("said"), now.said, (line) => make("p", {}, plain(line)));
  $("ramp").hidden = !now.ramp;
  setText($("ramp-ma"), now.ramp ? `${now.ramp.ramp_ma} mA` : "");
  setText($("ramp-looks"), now.ramp?.looks ?? "");
  // What to watch for stays in view: it is the last sentence of the question that began the ramp.
  if (now.question) setText($("ramp-goal"), plain(now.question.split(". ").at(-1).replace(/:$/, ".")));
  if (now.ramp) rampedMs = performance.now();
  $("asking").hidden = !now.question || controls === "taken" || performance.now() - rampedMs < PAUSE_MS;
  if ($("asking").hidden) return;
  const choosing = /\[y\/n\]$/i.test(now.question);
  setText($("question"), plain(now.question.replace(/\s*\[y\/n\]$/i, "")));
  $("yes").hidden = $("no").hidden = !choosing;
  $("continue").hidden = choosing;
  $("answer").hidden = choosing || !/ in \S+( [[(].*)?$/.test(now.question);
  if (focused !== now.asked) [$("answer"), $("continue"), $("question")].find((e) => !e.hidden).focus();
  focused = now.asked;
}
