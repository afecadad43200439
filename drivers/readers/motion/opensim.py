"""OpenSim .mot and .sto. They name no units: those follow from the title and each column's name."""

import re
from dataclasses import replace

from fesgait.drivers.readers.signals import Asked, Signals, key_of
from fesgait.drivers.readers.table import Table, TextFile
from fesgait.drivers.readers.table.plain import channels_of

_LOADS = {
    r"(moment|torque_?\d?_?[xyz])$": "Nm",
    r"(force|force_?\d?_v[xyz])$": "N",
    r"force_?\d?_p[xyz]$": "m",
}
# What a position is divided by, in a file of that title.
_TITLES = {
    "coordinates": "",
    "positions": "",
    "speeds": "/s",
    "velocities": "/s",
    "accelerations": "/s2",
}
_OTHER_TITLE = re.compile(r"force|moment|power|control|activation|excitation|length|actuator|emg")
_ANGLE = re.compile(
    r"(^|_)(angle|flex(ion)?|ext(ension)?|add(uction)?|abd(uction)?|rot(ation)?|tilt|list"
    r"|obliquity|bending|dev|pro_sup|r[xyz])(_[lr])?(_beta)?$"
)
_PARTS = {"vec3": "XYZ", "unitvec3": "XYZ", "quaternion": "WXYZ", "spatialvec": "123456"}
_PARTS |= {f"vec{size}": "123456789"[:size] for size in (2, 4, 5, 6, 7, 8, 9)}


def read(file: TextFile, asked: Asked) -> Signals | None:
    if not (end := file.find(r"endheader\W*$")):
        return None
    keys = [key_of(text) for line, text in file.head if line < end[0]]
    if parts := next((p for kind, p in _PARTS.items() if f"datatype_{kind}" in keys), ""):
        file = _with_a_column_for_each(parts, file, end[0])
    said = " ".join(keys)
    degrees = re.search(r"indegrees_(yes|no)|angles_are_in_(degrees|radians)", said)
    angle = "deg" if degrees and {"yes", "degrees"} & {*degrees.groups()} else "rad"
    titles = [key.removeprefix("name_") for key in keys]
    title = next((title for title in titles if title in _TITLES), "")
    if not (degrees or title) or (not title and _OTHER_TITLE.search("".join(titles[:1]))):
        angle = ""
    table = Table(file, end[0] + 1)
    table.name([replace(c, unit="s") if key_of(c.heading) == "time" else c for c in table.columns])
    channels = [
        replace(channel, unit=channel.unit or _unit(channel.name, title, angle))
        for channel in channels_of(table, asked)
    ]
    return Signals(file.path, "OpenSim", channels, [], file.notes)


def _unit(name: str, title: str, angle: str) -> str:
    """`angle` is the unit of angles, or empty if the file holds none."""
    key = key_of(name)
    for ending, unit in _LOADS.items():
        if re.search(f"_{ending}", key):
            return unit
    if state := re.search(r"(/value|/speed|_u)$", name.lower()):
        per, key = "" if state[1] == "/value" else "/s", key_of(name[: state.start()])
    else:
        per = _TITLES.get(title, "")
    if not (angle or state) or re.search(r"activation|excitation|fiber|reserve|residual", key):
        return ""
    of_body = title in ("positions", "velocities", "accelerations") and re.search(r"_[xyz]$", key)
    if of_body or re.search(r"(^|_)t[xyz](_[lr])?$|translation", key):
        return f"m{per}"
    is_coordinate = title or "jointset" in key or _ANGLE.search(key)
    return f"{angle or 'rad'}{per}" if is_coordinate else ""


def _with_a_column_for_each(parts: str, file: TextFile, end_line: int) -> TextFile:
    """A cell of such a file holds several numbers, with commas between."""
    lines = [line for line in file.lines(end_line + 1) if line[1].strip()]
    if not lines or "\t" not in lines[0][1]:
        return file
    time, *names = lines[0][1].strip().split("\t")
    header = "\t".join([time, *(f"{name}.{part}" for name in names for part in parts)])
    rows = [(line, text.replace(",", "\t")) for line, text in lines[1:]]
    return file.with_lines([(lines[0][0], header), *rows])
