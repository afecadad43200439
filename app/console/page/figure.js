// The patient from the side: as captured on the simulator, or else from the angles that are measured.
import { prepare, stroke } from "./charts.js";

const [NEAR, FAR, CRUTCH, WOOD] = ["#1f2933", "#9aa5b1", "#c2410c", "#8d6e4b"];
const ANGLES = /^(hip_(left|right)|knee_(left|right|angle)|joint_angle)$/;
const onward = ([x, z], deg, m) => [x + m * Math.sin((deg * Math.PI) / 180), z - m * Math.cos((deg * Math.PI) / 180)];
const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]) || 1e-6;
const towards = (a, b, m) => a.map((value, at) => value + ((b[at] - value) * m) / distance(a, b));

function fromAngles(signals, upright) {
  const [lean, bent] = [signals.torso_inclination ?? 0, upright ? 0 : 90];
  const hip = [0, upright ? 0.95 : 0.75];
  const at = { hip, shoulder: onward(hip, 180 - lean, 0.52), head: onward(hip, 180 - lean, 0.7) };
  for (const side of ["left", "right"]) {
    const tested = side === "right" ? signals : {};
    const thigh = (signals[`hip_${side}`] ?? bent) - lean;
    const shank = thigh - (signals[`knee_${side}`] ?? tested.knee_angle ?? bent);
    const foot = shank + (tested.joint_angle ?? 0);
    at[`knee_${side}`] = onward(hip, thigh, 0.43);
    at[`ankle_${side}`] = onward(at[`knee_${side}`], shank, 0.43);
    at[`heel_${side}`] = onward(at[`ankle_${side}`], foot - 40, 0.09);
    at[`toe_${side}`] = onward(at[`ankle_${side}`], foot + 68, 0.19);
  }
  return at;
}

function elbow(shoulder, hand) {
  const half = distance(shoulder, hand) / 2;
  const out = Math.sqrt(Math.max(0, 0.34 ** 2 - half ** 2)) / half;
  const [x, z] = [(hand[0] - shoulder[0]) / 2, (hand[1] - shoulder[1]) / 2];
  return [shoulder[0] + x + z * out, shoulder[1] + z - x * out];
}

export function drawFigure(canvas, captured, signals, upright) {
  const { pen, width, height } = prepare(canvas);
  if (!height) return; // it is out of sight
  pen.fillStyle = "#52606d";
  if (!captured && !Object.keys(signals).some((name) => ANGLES.test(name))) {
    return pen.fillText("This rig measures no joint angle.", 0, height / 2);
  }
  if (!captured) pen.fillText("Only measured joints move.", 0, 14);
  const at = captured ?? fromAngles(signals, upright);
  const scale = (height - 12) / 1.85;
  const place = ([x, z]) => [width / 2 + (x - at.hip[0] - 0.1) * scale, height - 8 - z * scale];
  const line = (points, colour, widthPx) => stroke(pen, points.map(place), colour, widthPx);
  line([[at.hip[0] - 9, 0], [at.hip[0] + 9, 0]], "#cbd2d9", 1.5);
  for (let m = Math.floor(at.hip[0]) - 4; m < at.hip[0] + 4; m += 0.5) line([[m, 0], [m - 0.04, -0.05]], "#9aa5b1", 1);
  if (at.seat_back) {
    const [back, front] = [at.seat_back, at.seat_front];
    line([[back[0], 0], [back[0], 0.9], back, front, [front[0], 0]], WOOD, 3);
  }
  for (const [side, colour] of [["left", FAR], ["right", NEAR]]) {
    line([at.hip, ...["knee", "ankle", "heel", "toe", "ankle"].map((joint) => at[`${joint}_${side}`])], colour, 5);
    const [tip, grip] = [at[`tip_${side}`], at[`grip_${side}`]];
    if (!tip) continue;
    const hand = grip ?? towards(tip, at.shoulder, 0.82);
    line(grip ? [[grip[0], 0], grip] : [tip, hand], grip ? WOOD : CRUTCH, 3);
    if (distance(at.shoulder, hand) < 0.72) line([at.shoulder, elbow(at.shoulder, hand), hand], colour, 3.5);
  }
  line([at.hip, at.head], NEAR, 7);
  pen.fillStyle = NEAR;
  pen.beginPath();
  pen.arc(...place(at.head), 0.095 * scale, 0, 2 * Math.PI);
  pen.fill();
}
