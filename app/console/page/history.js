// Past sessions: a timeline to scrub, notes, and the files that can be made of each.
import { drawTraces, stroke, worthDrawing } from "./charts.js";
import { $, capital, clock, fill, make, notify, plain, setOptions, setText } from "./dom.js";
import { drawFigure } from "./figure.js";
import { ask } from "./line.js";

let sessions = [];
let open = null; // its heading, timeline and traces
const drafts = new Map(); // notes that are not yet saved, by file

export async function loadHistory(file) {
  sessions = (await ask("sessions")) ?? sessions;
  const wanted = sessions.find((session) => session.file === file);
  setOptions($("whose"), [...new Set(sessions.map(({ patient }) => patient))], wanted?.patient);
  showList();
  if (wanted) await show(wanted);
}

function showList() {
  const own = sessions.filter(({ patient }) => patient === $("whose").value);
  $("trend").disabled = !own.length;
  const rows = own.map((session) => {
    const ariaCurrent = session.file === open?.file ? "true" : null;
    const about = make("small", {}, `${session.mode} on ${session.rig}`);
    return make("li", {}, make("button", { ariaCurrent, onclick: () => show(session) }, session.when, about));
  });
  $("sessions").replaceChildren(...(rows.length ? rows : [make("li", {}, "There are none yet.")]));
}

function tracesOf({ frames, units, peak_ma: peaks, read }) {
  const currents = Object.keys(peaks).map((name) => ({ name, unit: "mA", points: frames.map((f) => [f.time_s, f.currents_ma[name] ?? 0]) }));
  const sensors = Object.entries(units).map(([name, unit], at) => ({
    name,
    unit,
    points: frames.flatMap((f) => [[f.time_s, f.lows[at]], [f.time_s, f.highs[at]]]),
  }));
  const drawn = worthDrawing(Object.keys(units), read);
  return [...currents, ...sensors.filter(({ name }) => drawn.includes(name))];
}

async function show(session) {
  const timeline = await ask("timeline", { name: session.file });
  if (!timeline) return;
  open = { ...session, ...timeline, traces: tracesOf(timeline) };
  $("past").hidden = false;
  setText($("past-title"), `${session.patient}, ${session.mode}, ${session.when}`);
  $("notes").value = drafts.get(session.file) ?? timeline.notes;
  Object.assign($("scrub"), { max: timeline.frames.length - 1, value: 0 });
  fill($("past-events"), timeline.events, ({ time_s: timeS, kind, words }) =>
    make("li", { className: kind }, make("button", { onclick: () => goTo(timeS) }, clock(timeS)), capital(plain(words))),
  );
  showList();
  showMoment();
}

function goTo(timeS) {
  $("scrub").value = Math.max(0, open.frames.findLastIndex((frame) => frame.time_s <= timeS));
  showMoment();
}

function showMoment() {
  if (!open || $("history").hidden) return;
  const frame = open.frames[$("scrub").value];
  const words = `${clock(frame.time_s)}, ${plain(frame.state)}`;
  setText($("moment"), ($("scrub").ariaValueText = words));
  const currents = Object.entries(frame.currents_ma).map(([muscle, ma]) => `${capital(plain(muscle))}: ${ma.toFixed(0)} mA`);
  fill($("moment-currents"), currents.length ? currents : ["No stimulation"], (line) => make("li", {}, line));
  const signals = Object.fromEntries(Object.keys(open.units).map((name, at) => [name, frame.highs[at]]));
  drawFigure($("past-figure"), frame.points_m, signals, !open.seated.includes(frame.state));
  open.x = drawTraces($("timeline"), open.traces, 0, open.duration_s);
  const mark = (timeS, colour) => stroke($("timeline").getContext("2d"), [[open.x(timeS), 0], [open.x(timeS), 9999]], colour, 2);
  for (const event of open.events) if (event.kind === "fault") mark(event.time_s, "#b9101f");
  mark(frame.time_s, "#102a43");
}

async function fetchFile(what, name) {
  notify("Preparing it…");
  const href = await ask("file", { what, name });
  if (!href) return;
  // The link stays a while, in case the browser blocks the new tab.
  const link = make("a", { href, target: "_blank", rel: "noopener" }, `Open the ${what.length > 3 ? what : what.toUpperCase()}`);
  notify(link);
  link.click();
}

$("whose").onchange = showList;
$("scrub").oninput = showMoment;
addEventListener("resize", showMoment);
$("timeline").onpointerdown = $("timeline").onpointermove = ({ buttons, offsetX }) =>
  buttons && goTo((offsetX - open.x(0)) / (open.x(1) - open.x(0)));
$("trend").onclick = () => fetchFile("trend", $("whose").value);
for (const button of $("past").querySelectorAll("[data-file]")) button.onclick = () => fetchFile(button.dataset.file, open.file);
$("notes").oninput = () => drafts.set(open.file, $("notes").value);
$("save-notes").onclick = async () => {
  const [name, text] = [open.file, $("notes").value];
  if (!(await ask("notes", { name, text }))) return;
  if (drafts.get(name) === text) drafts.delete(name);
  notify("The notes are saved.");
};
addEventListener("beforeunload", (event) => drafts.size && event.preventDefault());
