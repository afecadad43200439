// The line to the console's server: views come in, and requests go out.
import { capital, notify } from "./dom.js";

const SILENCE_MS = 1000;
const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) sessionStorage.setItem("token", given);
history.replaceState(null, "", "/");
addEventListener("hashchange", () => location.reload());
const token = sessionStorage.getItem("token") ?? "none";
const headers = { Authorization: `Bearer ${token}` };

const waiting = new Map();
let socket = null;
let view = null;
let heardMs = 0;
let count = 0;

/** `show` gets each view. While there is none, it gets the phase "lost" or "locked". */
export function connect(show) {
  let down = "lost";

  function drop() {
    socket.onmessage = socket.onclose = null;
    socket.close();
    socket = null;
    for (const answer of waiting.values()) answer({ refused: "the connection was lost" });
    waiting.clear();
    show({ phase: down, was_upright: view?.was_upright, was_running: view && view.phase !== "idle" });
    setTimeout(open, 500);
  }

  function open() {
    heardMs = performance.now() + SILENCE_MS;
    fetch("/token", { headers }).then((r) => (down = r.status === 401 ? "locked" : "lost"), () => {});
    socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`, ["fesgait", token]);
    socket.onclose = drop;
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if ("id" in message) {
        waiting.get(message.id)?.(message);
        waiting.delete(message.id);
        return;
      }
      view = { facts: view?.facts, ...message };
      show(view); // if this fails, no more views come, and the page says that it is not live
      heardMs = performance.now();
      socket.send('{"drawn":true}');
    };
  }

  const watch = () => socket && performance.now() - heardMs > SILENCE_MS && drop();
  setInterval(watch, 100);
  document.addEventListener("visibilitychange", watch);
  open();
}

function send(request) {
  if (socket?.readyState !== WebSocket.OPEN) return Promise.resolve({ refused: "there is no connection" });
  const id = String(++count);
  socket.send(JSON.stringify({ id, seen: view?.stamp, ...request }));
  return new Promise((answer) => waiting.set(id, answer));
}

/** Gives undefined, and says why, if it is refused. */
export async function ask(what, more = {}) {
  const { result, refused } = await send({ do: what, ...more });
  if (more.text === "stop" && refused?.startsWith("it does nothing now")) notify("There is nothing to hold.");
  else if (refused) notify(`Not done: ${refused.replace(/\.$/, "")}.`, true);
  return refused ? undefined : (result ?? true);
}

export const command = (text) => ask("command", { text });

/** Both ways at once, in case one is blocked. */
export async function emergencyStop() {
  const signal = AbortSignal.timeout(1500);
  const answers = [
    send({ do: "command", text: "emergency_stop" }),
    fetch("/stop", { method: "POST", headers, signal }).then((response) => response.json()),
  ];
  const heard = (answer) => answer.then(({ refused }) => (refused ? Promise.reject(refused) : null));
  try {
    await Promise.any(answers.map(heard));
  } catch ({ errors }) {
    const idle = errors.every((words) => String(words).includes("no session"));
    if (idle) notify("This console has no session to stop. For any other, use the wired emergency stop.");
    else notify(`THE STOP WAS NOT CONFIRMED. ${capital(errors[0])}. Use the wired emergency stop.`, true);
  }
}
