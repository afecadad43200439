// The alarm, and the orthosis's feedback tone.
import { $ } from "./dom.js";

const PATTERNS = { red: [880, 5, 1.6], amber: [587, 3, 3.5] }; // pitch, beeps, and seconds between
const audio = new AudioContext();
let alarmAtS = 0;
let clickAtS = 0;
let tone = null;

// A browser plays nothing until the page has been touched.
for (const type of ["pointerup", "keydown"]) addEventListener(type, () => audio.resume(), true);
audio.onstatechange = () => ($("sound").hidden = audio.state === "running");
audio.onstatechange();

function voice(pitchHz, loudness) {
  const source = new OscillatorNode(audio, { frequency: pitchHz, type: "triangle" });
  source.connect(new GainNode(audio, { gain: loudness })).connect(audio.destination);
  return source;
}

function beep(pitchHz, atS, seconds, loudness) {
  const source = voice(pitchHz, loudness);
  source.start(atS);
  source.stop(atS + seconds);
}

/** Call it often, for as long as the alarm should sound. */
export function soundAlarm(level) {
  if (audio.state !== "running" || audio.currentTime < alarmAtS) return;
  const [pitchHz, beeps, periodS] = PATTERNS[level];
  for (let n = 0; n < beeps; n++) beep(pitchHz, audio.currentTime + 0.2 * n, 0.12, 0.5);
  alarmAtS = audio.currentTime + periodS;
}

export function soundWarning() {
  if (audio.state === "running") beep(523, audio.currentTime, 0.25, 0.3);
}

export function soundGrip(pitchHz, clicksHz) {
  if (audio.state !== "running") return;
  if (pitchHz && !tone) (tone = voice(pitchHz, 0.08)).start();
  if (pitchHz) tone.frequency.setTargetAtTime(pitchHz, audio.currentTime, 0.02);
  else tone = tone?.stop();
  clickAtS = Math.max(clickAtS, audio.currentTime);
  for (; clicksHz && clickAtS < audio.currentTime + 0.1; clickAtS += 1 / clicksHz) {
    beep(2000, clickAtS, 0.004, 0.3);
  }
}
