// Which screen is on show, and who has the controls.
import { showAdjustments } from "./adjust.js";
import { showAlarms } from "./alarms.js";
import { showCalibration } from "./calibration.js";
import { showDock } from "./dock.js";
import { $, setText } from "./dom.js";
import { loadHistory } from "./history.js";
import { ask, connect } from "./line.js";
import { showLive } from "./live.js";
import { showSetup } from "./setup.js";

const SCREENS = { idle: "setup", calibrating: "calibration", live: "live" };
const WAITING = {
  starting: "Connecting to the devices…",
  silent: "Nothing is shown, because nothing is known.",
  lost: "Nothing is shown, because nothing is known.",
};
const CONTROLS = { yours: "You have the controls", taken: "Watching: you can only stop or sit", free: "" };
let view = { phase: "starting" };
let browsing = false;
let awake = null;

function show(next) {
  const { phase, facts, live, controls } = (view = next);
  browsing &&= phase === "idle" || phase === "live";
  const screen = browsing ? "history" : (SCREENS[phase] ?? "waiting");
  for (const id of ["waiting", "history", ...Object.values(SCREENS)]) $(id).hidden = id !== screen;
  $("show-session").ariaCurrent = browsing ? null : "page";
  $("show-history").ariaCurrent = browsing ? "page" : null;
  document.body.className = ["lost", "silent", "locked"].includes(phase) ? "lost" : "";
  setText($("waiting"), WAITING[phase] ?? WAITING.lost);
  setText($("who"), live ? `${facts.patient} · ${facts.mode}` : "");
  $("simulated").hidden = !(live && facts.simulated);
  setText($("controls"), view.viewers > 1 ? CONTROLS[controls] : "");
  $("hand-over").hidden = !(controls === "yours" && view.viewers > 1);
  for (const part of [showAlarms, showDock, showSetup, showCalibration, showLive, showAdjustments]) part(view);
  keepAwake(phase !== "idle");
}

/** A screen that sleeps takes the emergency stop with it. */
function keepAwake(wanted) {
  if (wanted && !awake && !document.hidden) {
    awake = navigator.wakeLock?.request("screen").then((lock) => ((lock.onrelease = () => (awake = null)), lock), () => {});
  } else if (!wanted) {
    awake?.then((lock) => lock?.release());
  }
}

function browse(wanted, file) {
  browsing = wanted;
  show(view);
  if (browsing) loadHistory(file);
}

$("show-session").onclick = () => browse(false);
$("show-history").onclick = () => browse(true);
$("ended-open").onclick = () => browse(true, view.ended.file);
$("hand-over").onclick = () => ask("hand_over");
addEventListener("beforeunload", (event) => view.live?.upright && view.controls === "yours" && event.preventDefault());
connect(show);
