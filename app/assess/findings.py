"""An assessment's result in words, and the few figures of it that go into a trend."""

from collections.abc import Iterator
from typing import Any

from fesgait.app.common.terminal_text import columns, notes, plain

Data = dict[str, Any]
TITLES = {
    "pendulum": "Pendulum test",
    "stretch": "Stretch response",
    "stiffness": "Joint stiffness",
}
_PARAMETERS = {
    "inertia_kg_m2": ("inertia", "kg m2"),
    "damping_nm_s_rad": ("damping", "Nm s/rad"),
    "stiffness_nm_rad": ("stiffness", "Nm/rad"),
    "gain_nm_s_rad": ("gain", "Nm s/rad"),
    "delay_ms": ("delay", "ms"),
    "natural_frequency_rad_s": ("natural frequency", "rad/s"),
    "damping_ratio": ("damping ratio", ""),
}
_TRIAL_COLUMNS = {
    "first_swing_deg": ("first swing", "{:.1f} deg"),
    "relaxation_index": ("index", "{:.2f}"),
    "normalised_index": ("of 1.6", "{:.2f}"),
    "swings": ("swings", "{:.2g}"),
    "frequency_hz": ("Hz", "{:.2f}"),
    "stiffness_nm_rad": ("K", "{:.2f}"),
    "damping_nm_s_rad": ("B", "{:.2f}"),
    "a_nm": ("a", "{:.1f}"),
    "b_per_s": ("b", "{:.2f}"),
    "a_over_b": ("|a/b|", "{:.1f}"),
    "positive_area_nm_s": ("area +", "{:.2f}"),
    "negative_area_nm_s": ("area -", "{:.2f}"),
    "type": ("reflex", "{}"),
}
_KIND_COLUMNS = {
    "kind": ("kind", "{}"),
    "count": ("n", "{}"),
    "peak_speed_deg_s": ("deg/s", "{:.0f}"),
    "catch_deg": ("catch", "{:.0f} deg"),
    "peak_torque_nm": ("torque", "{:.1f} Nm"),
    "energy_j": ("energy", "{:.3f} J"),
    "damping_nm_s_rad": ("b, Nm s", "{:.3f}"),
    "damping_per_weight_m_s": ("by weight", "{:.2e}"),
    "damping_per_volume_n_s_m2": ("by volume", "{:.0f}"),
}


def headline(kind: str, found: Data) -> dict[str, float | None]:
    if kind == "pendulum":
        mean = found["mean"]
        net = round(mean["positive_area_nm_s"] - mean["negative_area_nm_s"], 3)
        return {
            "First swing (deg)": mean["first_swing_deg"],
            "Relaxation index": mean["relaxation_index"],
            "Net extensor area (Nm s)": net,
        }
    if kind == "stiffness":
        figures = {
            f"{label.capitalize()} ({unit})": found["intrinsic"][key]
            for key, (label, unit) in list(_PARAMETERS.items())[1:3]
        }
        figures |= {
            f"Reflex, angle {way} (Nm s/rad)": own and own["gain_nm_s_rad"]
            for way, own in found["reflex"].items()
        }
        return {
            name: (each["value"] if each["identified"] else None) if each else 0.0
            for name, each in figures.items()
        }
    dampings = [
        each["damping_nm_s_rad"] for each in found["kinds"] if each["damping_nm_s_rad"] is not None
    ]
    latencies = {
        f"Latency of {name} (ms)": line["latency_ms"]
        for name, line in found["against_speed"].items()
        if line
    }
    return (
        {"Mean damping (Nm s/rad)": round(sum(dampings) / len(dampings), 4)} if dampings else {}
    ) | latencies


def findings(result: Data) -> Iterator[str]:
    """Whole sentences, for the console and the report."""
    yield from {"pendulum": _pendulum, "stretch": _stretch, "stiffness": _stiffness}[
        result["kind"]
    ](result)
    yield from notes(result)


def describe(result: Data) -> Iterator[str]:
    yield f"{TITLES[result['kind']]}{', simulated' * result['simulated']}."
    if result["kind"] == "pendulum":
        yield from _table(result["trials"], _TRIAL_COLUMNS)
        yield "  K is in Nm/rad, B in Nm s/rad, a in Nm, b in 1/s and the areas in Nm s."
    elif result["kind"] == "stretch":
        yield from _table(result["kinds"], _KIND_COLUMNS)
    yield from map(plain, findings(result))
    if body := result.get("simulated_body"):
        yield f"The simulated body of {body['patient_file']} now has spasticity {body['words']}."
    yield f"Wrote {result['picture']} and {result['result']}"


def _table(rows: list[Data], forms: dict[str, tuple[str, str]]) -> Iterator[str]:
    keys = [key for key in forms if any(row[key] is not None for row in rows)]
    cells = [
        ["-" if row[key] is None else forms[key][1].format(row[key]) for key in keys]
        for row in rows
    ]
    return columns([[forms[key][0] for key in keys], *cells])


def _pendulum(result: Data) -> Iterator[str]:
    mean = result["mean"]
    yield f"Flexion is {result['flexion']} in this record."
    yield (
        "Over {trials} of {count} trials: first swing {first_swing_deg:.1f} deg, relaxation index "
        "{relaxation_index:.2f} ({normalised_index:.2f} of the healthy 1.6)."
    ).format(**mean, count=len(result["trials"]))
    areas = "{positive_area_nm_s:.1f} Nm s extending and {negative_area_nm_s:.1f} flexing".format(
        **mean
    )
    found = (
        "No reflex torque was found"
        if mean["type"] == "none"
        else f"The reflex torque is of the {mean['type']} type"
    )
    yield f"{found}: beyond 1 Nm, {areas}."
    for number, trial in enumerate(result["trials"], 1):
        yield from (f"Trial {number}: {note}." for note in trial["notes"])


def _stretch(result: Data) -> Iterator[str]:
    yield f"{len(result['trials'])} stretches, of {len(result['kinds'])} kinds."
    if dampings := [
        kind["damping_nm_s_rad"] for kind in result["kinds"] if kind["damping_nm_s_rad"] is not None
    ]:
        yield f"Equivalent damping is from {min(dampings):.2f} to {max(dampings):.2f} Nm s/rad."
    for name, line in result["against_speed"].items():
        if line is None:
            yield f"EMG of {name}: no reflex at any speed."
            continue
        least, growth = f"from {line['least_speed_deg_s']:.0f} deg/s", line["size_per_100_deg_s"]
        if growth is not None and growth <= 0:
            yield (
                f"EMG of {name}: activity {least}, but no more in a faster stretch. It may be "
                "voluntary or tonic, and no stretch reflex."
            )
            continue
        growing = f", and grows by {growth:.3g} for each 100 deg/s" if growth else ""
        yield (
            f"EMG of {name}: a reflex {least}. At its largest it comes "
            f"{line['latency_ms']:.0f} ms into the stretch{growing}."
        )


def _stiffness(result: Data) -> Iterator[str]:
    yield (
        "On samples not fitted, the model accounts for {vaf_percent:.1f} % of the torque's "
        "variance, and its intrinsic part alone for {vaf_intrinsic_percent:.1f} %."
    ).format(**result)
    yield f"Intrinsic: {_parameters(result['intrinsic'])}."
    for way, reflex in result["reflex"].items():
        source = (
            f" The delay is from the EMG of {reflex['delay_from']}."
            if reflex and reflex["delay_from"] != "torque"
            else ""
        )
        yield f"Reflex, angle {way}: {_parameters(reflex) if reflex else 'none found'}.{source}"
    if threshold := result["reflex_threshold_deg_s"]:
        yield f"The reflex answers only the speed above about {threshold:.0f} deg/s."
    yield f"Tremor: {result['tremor_hz']:.1f} Hz." if result["tremor_hz"] else "Tremor: none found."


def _parameters(found: Data) -> str:
    if not any(found[key]["identified"] for key in _PARAMETERS if key in found):
        return "it improves the fit, but none of its parameters can be identified"

    def one(key: str) -> str:
        (label, unit), each = _PARAMETERS[key], found[key]
        error = "" if (size := each["standard_error"]) is None else f" ± {float(f'{size:.1g}'):g}"
        return (
            f"{label} {each['value']:.3g}{error} {unit}".strip()
            if each["identified"]
            else f"{label} cannot be identified"
        )

    return ", ".join(one(key) for key in _PARAMETERS if key in found)
