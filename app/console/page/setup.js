// Before a session: the patient, the mode and the rig, and the checks of their files.
import { $, capital, fill, make, notify, plain, setOptions, setText, showChecks } from "./dom.js";
import { ask } from "./line.js";

const KINDS = ["patient", "mode", "rig", "protocol", "companion"];
const form = $("patient-form");
let choices = null;
let checking = 0;
let loadedFor;

const chosen = (kind) => choices?.[kind].find(({ name }) => name === $(kind).value) ?? {};

function choice() {
  const all = Object.fromEntries(KINDS.map((kind) => [kind, $(kind).value]));
  for (const kind of ["protocol", "companion", "side"]) all[kind] = $(`${kind}-choice`).hidden ? "" : $(kind).value;
  return all;
}

async function load(patient) {
  $("start").disabled = true;
  const found = await ask("choices");
  if (!found) return;
  choices = found;
  const last = { mode: "swing-through", rig: "sim", ...JSON.parse(localStorage.getItem("choice")) };
  if (patient) last.patient = patient;
  for (const kind of KINDS.slice(0, -1)) setOptions($(kind), choices[kind].map(({ name }) => name), last[kind]);
  const hands = choices.mode.filter(({ orthosis }) => orthosis).map(({ name }) => name);
  setOptions($("companion"), [["", "No"], ...hands], last.companion);
  await check();
}

async function check() {
  const mine = ++checking;
  for (const kind of ["mode", "rig", "protocol"]) setText($(`${kind}-about`), chosen(kind).description ?? "");
  $("protocol-choice").hidden = !chosen("mode").stretches;
  $("companion-choice").hidden = !chosen("rig").orthosis || chosen("mode").orthosis;
  $("side-choice").hidden = !chosen("mode").assesses;
  $("auto-choice").hidden = !chosen("rig").simulated;
  $("edit-patient").disabled = !chosen("patient").fields;
  $("start").disabled = $("calibrate").disabled = $("test-channels").disabled = true;
  localStorage.setItem("choice", JSON.stringify(choice()));
  const none = { checks: [{ title: "A patient is chosen", ok: false, detail: "Make a new one." }], calibrate: [] };
  const result = $("patient").value ? await ask("check", choice()) : none;
  if (!result || mine !== checking) return;
  showChecks($("file-checks"), result.checks);
  fill($("only"), result.calibrate, (value) =>
    make("label", { className: "tick" }, make("input", { type: "checkbox", value, checked: true }), capital(plain(value))),
  );
  $("start").disabled = !result.checks.every(({ ok }) => ok);
  $("calibrate").disabled = !result.calibrate.length;
  $("test-channels").disabled = !result.calibrate.length;
}

for (const kind of KINDS) {
  $(kind).onchange = () => {
    if (kind === "mode" && chosen("rig").simulated && chosen("mode").simulator) $("rig").value = chosen("mode").simulator;
    if (kind === "patient") form.hidden = true;
    check();
  };
}

function edit(patient) {
  form.reset();
  form.hidden = false;
  form.code.value = patient?.name ?? "";
  form.code.readOnly = form.practice.disabled = Boolean(patient);
  form.practice.checked = patient ? patient.practice : chosen("rig").simulated;
  form.stands_unaided.checked = patient?.stands_unaided;
  for (const [key, value] of Object.entries(patient?.fields ?? {})) form[key].value = value;
  (patient ? form.mass : form.code).focus();
}

$("new-patient").onclick = () => edit(null);
$("edit-patient").onclick = () => edit(chosen("patient"));
$("cancel-patient").onclick = () => (form.hidden = true);

form.onsubmit = async (event) => {
  event.preventDefault();
  const { code, ...typed } = Object.fromEntries(new FormData(form));
  const fields = Object.fromEntries(Object.entries(typed).map(([key, text]) => [key, text.replace(/,(?=\d\d?\s*$)/, ".")]));
  const flags = { practice: form.practice.checked, stands_unaided: form.stands_unaided.checked };
  const name = await ask("patient", { name: code.trim(), new: !form.code.readOnly, fields, flags });
  if (!name) return;
  form.hidden = true;
  notify(`Patient ${name} is saved.`);
  await load(name);
};

$("start").onclick = () => ask("start", choice());
$("test-channels").onclick = () => ask("start", { ...choice(), mode: "channel-test", companion: "", protocol: "" });
$("calibrate").onclick = () =>
  ask("calibrate", {
    ...choice(),
    only: [...$("only").querySelectorAll(":checked")].map(({ value }) => value),
    auto: $("auto").checked && !$("auto-choice").hidden,
    ramp_ma_s: Number($("ramp-rate").value),
  });

function outcome({ what, ok, died, found, finished, rehearsed, problems, findings }) {
  if (what === "calibration" && finished && found) {
    const apart = `This was a rehearsal, so the patient is unchanged. Its findings are in calibrations/${found}.`;
    return rehearsed ? ["The rehearsal is over", [apart]] : ["The calibration is saved", problems];
  }
  const kept = found ? [`It was cut short. What it had found is kept aside, as ${found}.`] : [];
  if (what === "calibration") return ["The patient's calibration is unchanged", [...problems, ...kept]];
  const title = died ? "The session's process died" : problems.length ? "The session could not run" : "The session has ended";
  return [ok || died || problems.length ? title : `${title}, with a fault`, [...problems, ...(findings ?? [])]];
}

export function showSetup({ phase, ended }) {
  // Whatever ended, or happened while we were away, may have changed the files.
  const stamp = phase === "idle" ? (ended?.at ?? 0) : undefined;
  if (stamp !== loadedFor && (loadedFor = stamp) !== undefined) load();
  $("ended").hidden = !ended;
  if (!ended) return;
  const [title, lines] = outcome(ended);
  $("ended").classList.toggle("bad", !ended.ok);
  setText($("ended-title"), title);
  fill($("ended-lines"), lines, (line) => make("li", {}, capital(line)));
  $("ended-open").hidden = !ended.file || ended.what !== "session";
}
