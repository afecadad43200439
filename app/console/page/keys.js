// The keyboard. A key that people press from habit can hold a patient, and do no more than that.
import { $, notify } from "./dom.js";
import { emergencyStop } from "./line.js";

export const CHORD = "Alt+Shift+";
const ACTING = "#dock button, #live button, #reset"; // on a running session
const FIELDS = "textarea, input:not([type=checkbox], [type=range])";

const isStop = (event) => event.code === "Space" && event.ctrlKey && event.shiftKey;
const presses = (event) => ["Enter", " "].includes(event.key) && event.target.matches(ACTING);

/** As a button shows it, such as "H" or "Alt+Shift+D". Empty if it is the browser's to act on. */
function nameOf({ key = "", code = "", altKey, shiftKey, ctrlKey, metaKey }) {
  if (ctrlKey || metaKey || (altKey && !shiftKey)) return "";
  // On a Mac, and in other alphabets, the key gives some other character than its letter.
  const name = /^[a-z]$/i.test(key) ? key.toUpperCase() : code.startsWith("Key") ? code.slice(3) : key;
  return altKey ? CHORD + name : name;
}

function buttonFor(event) {
  const [name, { target }] = [nameOf(event), event];
  const inDock = (key) => key && [...$("commands").children].find((button) => button.dataset.key === key);
  if (name === `${CHORD}Enter`) return presses(event) && target;
  if (target.matches(FIELDS)) return null;
  const inList = target.closest("select");
  const idle = name === "Escape" ? !inList : name === " " && target.matches(`body, main, ${ACTING}`);
  if (idle || name === "H") return inDock("H");
  // In a list or among past sessions, no other key is meant as a command.
  return !inList && !$("live").hidden && inDock(name);
}

function onKey(event) {
  if (isStop(event)) {
    event.preventDefault();
    event.stopImmediatePropagation();
    return event.repeat || emergencyStop();
  }
  // Tab or a click may have left the focus on Sit, or on the emergency stop.
  if (presses(event)) event.preventDefault();
  if (event.repeat) return;
  const button = buttonFor(event);
  if (button) {
    event.preventDefault();
    button.click();
  } else if (presses(event) && event.key === "Enter") {
    notify(`To press this button from the keyboard, use ${CHORD}Enter.`);
  }
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", (event) => presses(event) && event.preventDefault(), true); // where Firefox clicks
// So that Space, which someone may hit to hold, does not press the last button again.
addEventListener("click", ({ detail, target }) => detail && target.closest("button")?.blur());
