// Lanes of traces on a canvas, one lane for each unit.
import { plain } from "./dom.js";

const COLOURS = ["#0072b2", "#c24e00", "#007a59", "#a8457c", "#8d6708", "#3d8fc4", "#52606d", "#000000"];
const LEAST_SPANS = { N: 50, deg: 20, "%": 20, mA: 10, Nm: 2, mm: 5 }; // so that noise looks like noise
const [LABEL_PX, LINE_PX, MOST_LANES] = [150, 14, 7];

/** A context in CSS pixels, cleared, and sharp on any screen. */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", lineJoin: "round", lineCap: "round" });
  return { pen, width, height };
}

export function stroke(pen, points, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

/** Of many signals: those that the mode reads, and the joints. */
export function worthDrawing(names, read) {
  const others = names.filter((name) => name !== "emergency_stop");
  return others.length <= 8 ? others : others.filter((name) => read.includes(name) || /^(hip|knee)_(left|right)$/.test(name));
}

const heightOf = (lane) => Math.max(lane[0].unit === "switch" ? 24 : 52, LINE_PX * lane.length) + 8;

/** Each trace is a name, a unit and points of time and value. Returns where a time is, from the left. */
export function drawTraces(canvas, traces, fromS, toS) {
  const units = [...new Set(traces.map(({ unit }) => unit))].slice(0, MOST_LANES);
  const lanes = units.map((unit) => traces.filter((trace) => trace.unit === unit).slice(0, COLOURS.length));
  canvas.style.height = `${lanes.reduce((sum, lane) => sum + heightOf(lane), 0)}px`;
  const { pen, width } = prepare(canvas);
  const x = (timeS) => LABEL_PX + ((timeS - fromS) / (toS - fromS || 1)) * (width - LABEL_PX - 6);
  let top = 0;
  for (const lane of lanes) {
    const [unit, height] = [lane[0].unit, heightOf(lane) - 8];
    let [low, high] = [0, LEAST_SPANS[unit] ?? 1];
    for (const { points } of lane) for (const [, value] of points) [low, high] = [Math.min(low, value), Math.max(high, value)];
    const y = (value) => top + 2 + ((high - value) / (high - low)) * (height - 4);
    pen.fillStyle = "#f5f7fa";
    pen.fillRect(LABEL_PX, top, width - LABEL_PX, height);
    lane.forEach(({ name, points }, at) => {
      stroke(pen, points.map(([timeS, value]) => [x(timeS), y(value)]), COLOURS[at], 1.4);
      pen.fillStyle = COLOURS[at];
      pen.fillText(plain(name), 0, top + 11 + LINE_PX * at, LABEL_PX - 6);
    });
    pen.fillStyle = "#52606d";
    if (unit !== "switch") pen.fillText(`${+high.toPrecision(3)} ${unit === "raw" ? "" : unit}`, LABEL_PX + 4, top + 12);
    top += height + 8;
  }
  return x;
}
