"""Draw a mode, as Mermaid text or as SVG."""

import textwrap
from html import escape

from fesgait.states.modes.mode import Mode, State, Stimulus, Transition
from fesgait.states.modes.schema import Posture

_FILLS = {Posture.SEATED: "#e4e7eb", Posture.TRANSFER: "#fff3c4", Posture.STANDING: "#d1f2dc"}
_SWING_FILL = "#d6e9ff"
_LINE_PX, _CARD_PX, _GAP_PX, _LANE_PX, _MARGIN_PX = 18, 520, 16, 16, 24
_CARD_CHARACTERS = 66


def _fill(state: State) -> str:
    return _FILLS.get(state.posture, _SWING_FILL)


def _level(stimulus: Stimulus) -> str:
    level, varying, frequency = stimulus.level.where, stimulus.varying, stimulus.frequency
    words = f" {level}" if level[0].isdigit() else ""
    if varying:
        words = f" by {varying.rule.text}" if varying.rule else f"{words} or by a control law"
    words += f" by {stimulus.control.name}" if stimulus.control else ""
    return words + (f" at {frequency.where}" if frequency else "")


def stimulation(state: State) -> str:
    """Both sides at one level are named once."""
    levels = {str(muscle): _level(stimulus) for muscle, stimulus in state.stimuli.items()}
    parts = {}
    for muscle, level in levels.items():
        name = muscle.rpartition("_")[0]
        both = levels.get(f"{name}_left") == levels.get(f"{name}_right")
        parts[name if both else muscle] = level
    listed = ", ".join(name + level for name, level in parts.items())
    listed = ", ".join(filter(None, [listed, f"motor {state.motor.text}" if state.motor else ""]))
    return listed or ("ramp down" if state.ramp_down else "no stimulation")


def _mermaid_text(text: str) -> str:
    return "".join(
        c if c.isalnum() or c in " _,." else f"#{ord(c)};" for c in " ".join(text.split())
    )


def to_mermaid(mode: Mode) -> str:
    # Prefixed, because a state could be called 'end', 'state' or 'note'.
    lines = ["stateDiagram-v2", *(f"    [*] --> s_{name}" for name in mode.initials)]
    for name, state in mode.states.items():
        lines.append(f'    state "{name}" as s_{name}')
        lines.append(f"    s_{name} : {state.posture}, {_mermaid_text(stimulation(state))}")
    for state in mode.states.values():
        lines += [
            f"    s_{t.source} --> s_{t.target} : {_mermaid_text(t.label)}"
            for t in state.transitions
        ]
    return "\n".join(lines) + "\n"


def to_svg(mode: Mode) -> str:
    """A card for each state, listing its transitions in order; an arrow leaves from each."""
    shapes: list[str] = []
    heading_y: dict[str, int] = {}
    exits: list[tuple[Transition, int]] = []
    y = _MARGIN_PX + 2 * _LINE_PX
    for state in mode.states.values():
        heading_y[state.name] = y + _LINE_PX - 4
        y = _card(mode, state, y, shapes, exits) + _GAP_PX
    # Arrows to one state share a lane. Short ones run innermost, so that few cross.
    spans = {
        name: (min(heading, *ys), max(heading, *ys))
        for name, heading in heading_y.items()
        if (ys := [exit_y for transition, exit_y in exits if transition.target == name])
    }
    lanes: dict[str, int] = {}
    for name, (top, bottom) in sorted(spans.items(), key=lambda item: item[1][1] - item[1][0]):
        taken = {lane for n, lane in lanes.items() if spans[n][0] <= bottom and top <= spans[n][1]}
        lanes[name] = min(set(range(len(taken) + 1)) - taken)
    edge = _MARGIN_PX + _CARD_PX
    for transition, exit_y in exits:
        lane_x, entry_y = (
            edge + _LANE_PX * (2 + lanes[transition.target]),
            heading_y[transition.target],
        )
        turn = 6 if entry_y > exit_y else -6
        shapes.append(
            f'<path d="M{edge} {exit_y}H{lane_x - 6}q6 0 6 {turn}'
            f'V{entry_y - turn}q0 {turn} -6 {turn}H{edge + 2}" '
            f'fill="none" stroke="#52606d" marker-end="url(#arrow)"/>'
            f'<circle cx="{edge}" cy="{exit_y}" r="3" fill="#52606d"/>'
        )
    width = edge + _LANE_PX * (2 + max(lanes.values(), default=0)) + _MARGIN_PX
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y + 8}" '
            f'viewBox="0 0 {width} {y + 8}" font-family="monospace" font-size="12" fill="#1f2933">',
            f"<title>{mode.name}</title>",
            '<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="9" '
            'markerHeight="9" orient="auto"><path d="M0 0L8 4L0 8z" fill="#52606d"/></marker>',
            '<rect width="100%" height="100%" fill="white"/>',
            f'<text x="{_MARGIN_PX}" y="{_MARGIN_PX + 12}" font-size="18">{mode.name}</text>',
            *shapes,
            "</svg>\n",
        ]
    )


def _card(
    mode: Mode, state: State, top: int, shapes: list[str], exits: list[tuple[Transition, int]]
) -> int:
    """Add a state's shapes, and where its arrows leave. Returns the y of its lower edge."""
    marks = {
        "initial": state.name in mode.initials,
        "hold": state.name == mode.hold,
        "committed": state.committed,
        f"at least {state.min_time.where if state.min_time else ''}": state.min_time is not None,
    }
    notes = escape(", ".join([state.posture, *(mark for mark, on in marks.items() if on)]))
    lines = [f'<tspan font-weight="bold" font-size="14">{state.name}</tspan> ({notes})']
    for part in textwrap.wrap(stimulation(state), _CARD_CHARACTERS):
        lines.append(f'<tspan font-style="italic">{escape(part)}</tspan>')
    for transition in state.transitions:
        exits.append((transition, top + _LINE_PX * (len(lines) + 1) - 4))
        words = f"{transition.label} → {transition.target}"
        lines += map(escape, textwrap.wrap(words, _CARD_CHARACTERS, subsequent_indent="\xa0" * 4))
    height = _LINE_PX * len(lines) + 10
    shapes.append(
        f'<rect x="{_MARGIN_PX}" y="{top}" width="{_CARD_PX}" height="{height}" rx="8" '
        f'fill="{_fill(state)}" stroke="#9aa5b1"/>'
    )
    for row, line in enumerate(lines, 1):
        shapes.append(f'<text x="{_MARGIN_PX + 12}" y="{top + _LINE_PX * row}">{line}</text>')
    return top + height
