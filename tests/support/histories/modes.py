"""Draw a mode, as plain data. It passes `fesgait check`, and is otherwise as careless as can be."""

import json
import random
import re
from typing import Any

Data = dict[str, Any]
_SENSED = (
    "rises(hand_switch)",
    "hand_switch",
    "knee < 10 deg",
    "knee > 40 deg",
    "knee > 40 deg for 200 ms",
    "effort > 50 %",
    "knee / (knee - 45 deg) > 2",
)
_RAMPS = ("0 ms", "2 ms", "50 ms", "300 ms", "1 s", "2 s", "20 s")
_SLOW_RAMPS = ("1 s", "1.5 s", "3 s", "14 s")
_WAITS = ("20 ms", "300 ms", "1 s", "2.5 s", "40 s")
_LEVELS = ("30 %", "50 %", "80 %", "100 %", "100 %")
_VARYING = (
    {"level": "2 * effort"},
    {"level": "effort - 20 %", "most": "80 %"},
    {"level": "10 deg / (knee - 45 deg)"},
    {"profile": {"0 ms": "0 %", "300 ms": "100 %", "1 s": "40 %"}},
    {"profile": {"0 %": "100 %", "100 %": "0 %"}, "along": "phase(hand_switch)"},
    {"level": "80 %", "law": True},
)
_FREQUENCIES = ("14 Hz", "20 Hz", "40 Hz")


class _Drawing:
    def __init__(self, rng: random.Random) -> None:
        self.pick, self.rng = rng.choice, rng
        self.states: dict[str, Data] = {}
        self.varies, self.tunes = self.chance(0.35), self.chance(0.15)

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def on(self, command: str) -> str:
        """A rule that names the command, and mostly means it."""
        plain = f"command({command})"
        return self.pick(
            [
                *[plain] * 6,
                f"{plain} for 100 ms",
                f"{plain} or {self.pick(_SENSED[:3])}",
                f"latch({plain}, entered(idle))",
                f"time_since({plain}) < 1 s",
                f"{plain} or command(stop)",
                f"not command({self.pick(['stop', 'sit'])})",
            ]
        )

    def way(self, target: str) -> Data:
        cause = self.pick(
            [
                {"after": self.pick(_WAITS)},
                {"when": self.pick(_SENSED)},
                {"when": self.on(self.pick(["stand", "walk", "stop", "sit", "go"]))},
                {"when": "not walking"},
            ]
        )
        return cause | {"to": target}

    def add(self, name: str, posture: str, ways: list[Data], **keys: Any) -> None:
        bounded = "swing" in posture or keys.get("committed")  # the check limits these
        if self.chance(0.02 if name == "idle" else 0.2) and not bounded:
            keys["min_time"] = self.pick(["200 ms", "1 s", "2 s", "30 s"])
        for muscle in keys.get("stimulate", ()) if self.varies else ():
            if muscle.startswith("quadriceps") and self.chance(0.4):
                keys["stimulate"][muscle] = self.pick(_VARYING)
        if self.tunes and self.chance(0.5):
            keys["frequency"] = self.pick(_FREQUENCIES)
        self.states[name] = {"posture": posture, "transitions": ways, **keys}

    def stance(self) -> Data:
        knees: Any = self.pick(_LEVELS)
        if self.chance(0.15):
            knees = {"level": knees, "control": "reflex"}
        return {"quadriceps_left": knees, "quadriceps_right": knees, "gluteals_left": "hip_level"}

    def supported(self) -> None:
        pick, chance = self.pick, self.chance
        first = pick(["rise", "rise", "rise", "ready", "exercise"])
        self.add(
            "idle", "seated", [{"when": pick(["command(stand)", self.on("stand")]), "to": first}]
        )
        if first != "rise":
            level = pick(["0 %", "10 %", "25 %"] if first == "ready" else _LEVELS)
            self.add(
                first,
                "transfer" if first == "ready" else "seated",
                [self.way("rise")],
                stimulate={"quadriceps": level},
                ramp_up=pick(_RAMPS),
            )
        ways = [pick([{"after": pick(_WAITS[:4]), "to": "stance"}] * 2 + [self.way("stance")])]
        ways += [{"when": self.on("sit"), "to": "down"}] * chance(0.4)
        knees = {"quadriceps": pick(_LEVELS)}
        self.add("rise", "transfer", ways, stimulate=knees, ramp_up=pick(_RAMPS))
        ways = [{"when": self.on("sit"), "to": pick(["down", "down", "crouch"])}]
        self.add("stance", "standing", ways, stimulate=self.stance())
        if ways[0]["to"] == "crouch":
            knees = {"quadriceps": pick(_LEVELS), "hamstrings_left": "40 %"}
            onward = [{"after": pick(_WAITS), "to": "down"}]
            self.add("crouch", "transfer", onward, stimulate=knees, ramp_down=pick(_RAMPS))
        ramp = pick(_SLOW_RAMPS)
        knees = pick([{}, {}, {"quadriceps": "0 %"}, {"quadriceps": "20 %"}])
        ways = [{"after": ramp, "to": "idle"}]
        self.add("down", "transfer", ways, stimulate=knees, ramp_down=ramp)
        if chance(0.3):
            onward = [self.way(pick(["stance", "down"]))]
            self.add("lean", "standing", onward, stimulate=self.stance(), ramp_down=pick(_RAMPS))
            self.states["stance"]["transitions"].append(self.way("lean"))
        if chance(0.2):
            self.dip()
        if chance(0.6):
            self.steps()

    def dip(self) -> None:
        """Down a little from stance, perhaps on one side, and up again."""
        pick = self.pick
        knees = {"quadriceps_left": pick(_LEVELS), "quadriceps_right": pick(_LEVELS)}
        onward = [self.way(pick(["stance", "stance", "rise", "down"]))]
        self.add("dip", "transfer", onward, stimulate=knees, ramp_down=pick(_RAMPS))
        way = pick([self.way("dip"), {"when": self.on("go"), "to": "dip"}])
        self.states["stance"]["transitions"].append(way)

    def steps(self) -> None:
        pick = self.pick
        rule = pick(["walking and rises(hand_switch)", "walking", "hand_switch", "command(go)"])
        first = pick(["lift", "swing"])
        self.states["stance"]["transitions"].append({"when": rule, "to": first})
        if first == "lift":
            ways = [{"when": pick(_SENSED), "to": "swing"}]
            ways.append({"after": "500 ms", "to": pick(["stance", "swing"])})
            self.add("lift", "standing", ways, stimulate=self.stance(), committed=True)
        posture = pick(["swing", "swing_left"])
        muscles = pick([{}, {"hamstrings_left": "60 %"}])
        muscles |= {"quadriceps_right": "100 %"} if posture == "swing_left" else {}
        ways = [{"after": pick(["100 ms", "400 ms", "1 s"]), "to": "stance"}]
        self.add("swing", posture, ways, stimulate=muscles)

    def voluntary(self) -> None:
        pick = self.pick
        names = [f"s{number}" for number in range(self.rng.randint(1, 4))]
        self.add(
            "idle", "seated", [{"when": self.on(pick(["walk", "stand", "stand"])), "to": names[0]}]
        )
        for name, following in zip(names, [*names[1:], pick([*names, "idle"])], strict=True):
            posture = pick(["standing", "standing", "swing_left", "seated", "transfer"])
            muscles = {
                "quadriceps": pick(_LEVELS),
                "gluteals_left": "hip_level",
                "hamstrings_left": {"level": pick(_LEVELS), "control": pick(["reflex", "pid"])},
            }
            ways = [self.way(following)]
            ways += [{"when": self.on(pick(["stop", "sit"])), "to": pick([*names, "idle"])}]
            ways += [{"after": "2.8 s", "to": "idle"}] * (posture == "swing_left")
            self.add(
                name,
                posture,
                ways,
                stimulate={muscle: level for muscle, level in muscles.items() if self.chance(0.5)},
                ramp_up=pick(_RAMPS),
                ramp_down=pick(_RAMPS),
            )
        self.states["idle"]["ramp_down"] = pick(_RAMPS)


def for_each_leg(mode: Data) -> Data:
    """The same mode with its quadriceps alone, and each leg a machine of its own."""
    states = {
        name: state
        | {"stimulate": {m: s for m, s in state.get("stimulate", {}).items() if "quad" in m}}
        for name, state in mode["states"].items()
    }
    text = json.dumps(mode | {"states": states, "side": "each"}).replace("swing_left", "swing_side")
    return json.loads(re.sub(r"\b(idle|s\d|walking|quadriceps)\b", r"\1_side", text))


def draw_mode(rng: random.Random, name: str = "drawn") -> Data:
    """Many of these fail the check. The caller draws again."""
    drawing, voluntary = _Drawing(rng), rng.random() < 0.3
    drawing.voluntary() if voluntary else drawing.supported()
    names = list(drawing.states)
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
        ways = drawing.states[rng.choice(names[1:])]["transitions"]
        ways.insert(rng.randint(0, len(ways)), drawing.way(rng.choice(names)))
    ending = rng.choice(["command(stop) or command(sit)", "command(stop)", "entered(idle)"])
    return {
        "version": 1,
        "name": name,
        **({"knees": "voluntary"} if voluntary else {"hold": "stance"}),
        "commands": ["go"],
        "signals": {"hand_switch": "switch", "knee": "deg", "effort": "%"},
        "parameters": {"hip_level": {"value": "100 %", "min": "0 %", "max": "100 %"}},
        "define": {"walking": f"latch(command(walk), {ending})"},
        "controllers": {
            "reflex": {"kind": "reflex", "signal": "effort", "above": "20 %", "hold": "200 ms"},
            "pid": {"kind": "pid", "signal": "effort", "target": "5 %", "band": "50 %"},
        },
        "states": drawing.states,
    }
