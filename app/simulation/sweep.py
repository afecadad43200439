"""`fesgait sweep`: many simulated sessions, over drawn patients or a grid of settings."""

import csv
import hashlib
import json
import re
import signal
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from fesgait.app.common.config_files import assignments, open_plan
from fesgait.app.common.saving import unwritable
from fesgait.app.simulation.population import with_drawn_patient
from fesgait.app.simulation.simulate import VirtualSession, usual_protocol
from fesgait.controller.setup.plan import Plan
from fesgait.drivers.base import DeviceError
from fesgait.states.text.problems import ConfigError, Text, shown
from fesgait.states.text.units import parse_quantity

MAX_SESSIONS, MAX_GRID_VALUES = 100_000, 50
_FIGURES = ("strides", "speed_m_s", "stride_length_m", "stride_time_s", "arm_work_j_m")
_DEAF = (signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
Run = dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    mode: str
    rig: str | None = None
    patient: str | None = None
    settings: tuple[str, ...] = ()
    strides: int | None = None
    seconds: float | None = None
    drawn: bool = True  # a patient for each seed


def read_grid(texts: Sequence[str]) -> dict[str, list[str]]:
    """Each is NAME=A,B,C or NAME=FROM:TO:COUNT."""
    if len(texts) > 2:
        raise ConfigError.about("--grid", "give one or two parameters. Fix others with --set.")
    grid: dict[str, list[str]] = {}
    for name, text in assignments("--grid", texts).items():
        try:
            values = _spread(*text.split(":")) if text.count(":") == 2 else re.split("[,;]", text)
            grid[name] = list(dict.fromkeys(str(parse_quantity(value)) for value in values))
        except ValueError as error:
            advice = "Write NAME=280ms,320ms or NAME=280ms:360ms:5."
            raise ConfigError.about("--grid", f"in {shown(text)}: {error} {advice}") from None
        if len(grid[name]) > MAX_GRID_VALUES:
            raise ConfigError.about("--grid", f"give at most {MAX_GRID_VALUES} values.")
    return grid


def _spread(first: str, last: str, count: str) -> list[str]:
    low, high = parse_quantity(first), parse_quantity(last)
    if low.unit != high.unit or count.strip() not in map(str, range(2, MAX_GRID_VALUES + 1)):
        raise ValueError(f"the ends need one unit, and the count is 2 to {MAX_GRID_VALUES}.")
    unit, steps = "" if low.unit.name == "raw" else low.unit.name, int(count) - 1
    numbers = (low.number + (high.number - low.number) * step / steps for step in range(steps + 1))
    return [f"{float(number):g} {unit}" for number in numbers]


@cache
def _base_plan(sweep: Sweep) -> Plan:
    return open_plan(sweep.mode, sweep.rig, sweep.patient, sweep.settings)


def plan_for(sweep: Sweep, settings: Mapping[str, str], seed: int) -> Plan:
    base = _base_plan(sweep)
    overrides = dict(base.overrides) | {Text(n, "--grid"): value for n, value in settings.items()}
    plan = base.remade(base.patient, overrides)
    return with_drawn_patient(plan, seed) if sweep.drawn else plan


def run_one(sweep: Sweep, settings: Mapping[str, str], seed: int) -> Run:
    plan = plan_for(sweep, settings, seed)
    result = VirtualSession(plan, usual_protocol(plan, sweep.strides, sweep.seconds), seed).run()
    file, done = plan.patient.file, result["completed"] and not result["faults"]
    body = file.simulated_body.shares()
    return {
        "seed": seed,
        "settings": dict(settings),
        "outcome": "fell" if result["fell"] else "completed" if done else "stopped",
        "mass_kg": file.mass_kg,
        "height_m": file.height_m,
        "quadriceps_strength": round(body["strength"].get("quadriceps", 1.0), 3),
        "reflex_latency": round(body["reflex_latency"], 3),
        **{key: result[key] for key in _FIGURES},
        "total_charge_mc": round(sum(result["charge_mc"].values()), 1),
        "first_fault": result["faults"][0]["kind"] if result["faults"] else None,
    }


def grid_points(grid: Mapping[str, Sequence[str]]) -> list[dict[str, str]]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def run_all(
    sweep: Sweep,
    grid: Mapping[str, Sequence[str]],
    seeds: range,
    jobs: int | None = None,
    progress: Callable[[int, str], None] = lambda done, words: None,
) -> list[Run]:
    with ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=_DEAF) as pool:
        futures = [
            pool.submit(run_one, sweep, p, seed) for p in grid_points(grid) for seed in seeds
        ]
        try:
            falls = 0
            for done, future in enumerate(as_completed(futures), 1):
                falls += future.result()["outcome"] == "fell"
                progress(done, f"{falls} fell")
        except BrokenProcessPool:
            raise DeviceError("a worker was ended. Try fewer with --jobs.") from None
        finally:
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]


def prepare(sweep: Sweep, grid: Mapping[str, Sequence[str]], seeds: range, out: Path) -> Path:
    """Refuse bad input before any work is done. Returns the stem of the files to write."""
    if len(grid_points(grid)) * len(seeds) > MAX_SESSIONS:
        raise ConfigError.about("sweep", f"this is over {MAX_SESSIONS} sessions. Ask for fewer.")
    for name, values in grid.items():
        if name in _base_plan(sweep).overrides:
            raise ConfigError.about("--grid", f"{name} is given with --set too. Keep one.")
        for value in values:
            plan_for(sweep, {name: value}, seeds[0])
    plan = plan_for(sweep, {}, seeds[0])
    VirtualSession(plan, usual_protocol(plan, sweep.strides, sweep.seconds))
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(out, error) from None
    texts = [source.text for source in (*plan.mode.sources, plan.patient.source, plan.rig.source)]
    digest = hashlib.sha256(json.dumps([repr(sweep), grid, repr(seeds), texts]).encode())
    return out / f"{plan.mode.name}-sweep-{digest.hexdigest()[:6]}"


def report(sweep: Sweep, grid: Mapping[str, Sequence[str]], runs: list[Run], stem: Path) -> Run:
    from fesgait.analysis.pictures.sweep import save_sweep_plot  # matplotlib is slow to import

    plan, outcomes = _base_plan(sweep), [run["outcome"] for run in runs]
    strides = usual_protocol(plan, sweep.strides, sweep.seconds).strides
    table, plot = stem.with_suffix(".csv"), stem.with_suffix(".png")
    title = f"Simulated {plan.mode.name}{f', {strides} strides' if strides else ''}: "
    title += f"{outcomes.count('completed')} of {len(runs)} sessions completed"
    rows = [{**{f"set_{n}": v for n, v in run["settings"].items()}, **run} for run in runs]
    try:
        with table.open("w", newline="") as stream:
            columns = [key for key in rows[0] if key != "settings"]
            writer = csv.DictWriter(stream, columns, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows)
        save_sweep_plot(runs, grid, title, plot)
    except OSError as error:
        raise unwritable(stem.parent, error) from None
    return {
        "mode": str(plan.mode.name),
        "simulated": True,
        "patients": len({run["seed"] for run in runs}) if sweep.drawn else 1,
        "sessions": len(runs),
        "strides": strides,
        "completed": outcomes.count("completed"),
        "stopped": outcomes.count("stopped"),
        "falls": outcomes.count("fell"),
        "runs": runs,
        "table": str(table),
        "plot": str(plot),
    }
