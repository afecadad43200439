// What has happened and what to do, in the banner and aloud.
import { $, fill, make, notify, plain, setText } from "./dom.js";
import { command } from "./line.js";
import { soundAlarm, soundWarning } from "./sound.js";

const SILENCE_MS = 60_000;
const RESPONSES = {
  hold: ["amber", "Held in stance: no more steps"],
  lower: ["red", "Bring a chair: the support is about to fade"],
  off: ["red", "Stimulation is off"],
};
const CHAIR = "If the patient is upright, bring a chair now: the guard holds them briefly, and then lets go.";

let alarm = null;
let silenced = { key: "", untilMs: 0 };
let warned = { recording: "", number: 0 };
const keyOf = ({ title, lines }) => JSON.stringify([title, lines]);

$("reset").onclick = () => command("reset");
$("silence").onclick = () => (silenced = { key: keyOf(alarm), untilMs: performance.now() + SILENCE_MS });
setInterval(sound, 200);

function sound() {
  const quiet = alarm && silenced.key === keyOf(alarm) && performance.now() < silenced.untilMs;
  $("silence").hidden = !alarm || alarm.mute || quiet;
  if (!$("silence").hidden) soundAlarm(alarm.level);
}

/** With the controller dead or frozen, this is the guard's own account. */
function guardsAlarm({ phase, currents_ma: currentsMa, lowering_s: loweringS }) {
  const title = "The controller has stopped answering";
  if (phase === "off") return { level: "red", title, lines: ["The guard gives no current."] };
  const mostMa = Math.max(0, ...Object.values(currentsMa)).toFixed(0);
  const doing = phase === "holding" ? "holds the patient, and then lets go. Bring a chair now." : "is lowering the patient.";
  const lines = [`The guard ${doing}`, `It gives up to ${mostMa} mA. The emergency stop still works.`];
  return { level: "red", title, lines, count: loweringS > 0 ? `${Math.ceil(loweringS)} s` : "" };
}

function alarmOf({ phase, live, guard, ended, was_running: wasRunning }) {
  if (phase === "locked") {
    const lines = ["Open the whole address that fesgait printed when it started."];
    return { level: "red", title: "This page has no valid token", lines, mute: !wasRunning };
  }
  if (phase === "lost") {
    const going = "The session may still be stimulating. Watch the patient, and keep the wired emergency stop at hand.";
    const lines = [...(wasRunning ? [going] : []), "Trying to connect again."];
    return { level: "red", title: "Connection lost: nothing here is live", lines, mute: !wasRunning };
  }
  if (phase === "silent" && guard) return guardsAlarm(guard);
  if (phase === "silent") return { level: "red", title: "The controller has stopped answering", lines: [CHAIR] };
  if (phase === "idle" && ended?.upright && ended.age_s < 60) {
    const lines = ["The stimulation has ended. Make sure that the patient is safely seated."];
    return { level: "red", title: "The controller ended with the patient upright", lines };
  }
  if (!live?.response) return null;
  const [level, title] = RESPONSES[live.response];
  const count = live.response === "lower" && live.lowering_s > 0 ? `${Math.ceil(live.lowering_s)} s` : "";
  return { level, title, count, lines: live.faults.map((fault) => plain(fault.message)), resets: !live.ending };
}

export function showAlarms(view) {
  alarm = alarmOf(view);
  $("alarm").hidden = !alarm;
  $("alarm").className = alarm?.level ?? "";
  $("reset").hidden = !alarm?.resets;
  $("reset").disabled = view.controls === "taken";
  setText($("alarm-title"), alarm?.title ?? "");
  setText($("alarm-count"), alarm?.count ?? "");
  fill($("alarm-text"), alarm?.lines.slice(0, 4) ?? [], (line) => make("p", {}, line));
  document.title = alarm ? `⚠ ${alarm.title}` : "fesgait";
  if (!alarm) silenced.key = "";
  sound();
  if (view.live) warn(view);
}

function warn({ facts, live }) {
  if (warned.recording !== facts.recording) warned = { recording: facts.recording, number: 0 };
  for (const event of live.events.filter(({ number }) => number > warned.number)) {
    warned.number = event.number;
    if (event.response === "warn" && live.time_s - event.time_s < 5) {
      notify(event.message, true);
      soundWarning();
    }
  }
}
