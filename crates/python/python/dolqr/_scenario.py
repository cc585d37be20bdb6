"""Paths, dicts and overrides, as drafts of a scenario."""

import datetime
import json
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _frames, _native
from ._arrays import Floats, real
from ._controller import Controller, Guarded
from ._fallback import table
from ._gym import Gym, is_environment
from ._plant import Plant, step_of

StrPath = str | os.PathLike[str]
ScenarioLike = StrPath | Mapping[str, Any]

# The keys that may hold a user's code.
ALGORITHM = "controller.algorithm"
BACKEND = "controller.backend"
PLANT = "plant.system"
LAW = "benchmark.law"
PRIOR = "controller.prior"
FALLBACK = "controller.K0"

_OF_LOOPS = (
    "input_min",
    "input_max",
    "input_scale",
    "excitation",
    "rescue",
    "dt",
    "mode",
    "gain_margin",
)
_OF_PLANS = ("u0", "plan_steps", "signals", "input_rate", "on_off")
_OF_FLEETS = ("shared_max", "shared_cost", "cost_spread", "share")
_SHORT_KEYS = {
    "algorithm": ALGORITHM,
    "backend": BACKEND,
    **{key: f"controller.{key}" for key in (*_OF_LOOPS, *_OF_PLANS, *_OF_FLEETS)},
    "prior": PRIOR,
    "target": "costs.target",
}
# JSON has no infinity, so an infinite limit becomes one that no action reaches.
_LIMITS = {
    f"controller.{key}"
    for key in ("input_min", "input_max", "input_rate", "excitation", "shared_max", "cost_spread")
}
_NO_LIMIT = 1e50
# Well above the five levels of a regime's matrix. It stops a dict that holds itself.
_DEEPEST = 16


def draft_of(
    scenario: ScenarioLike, overrides: Mapping[str, Any], code: dict[str, Any] | None = None
) -> _native.Draft:
    """The scenario with the overrides applied, not yet checked. `code` is as for `changed`."""
    if isinstance(scenario, str | os.PathLike):
        draft = _native.Draft.read(scenario)
    elif isinstance(scenario, Mapping):
        tables: dict[str, object] = {
            str(key): {} for key, value in scenario.items() if isinstance(value, Mapping)
        }
        draft = changed(_native.Draft(json.dumps(tables)), scenario, code)
    else:
        raise ValueError(
            f"a scenario must be a path or a dict, but is of type {type(scenario).__name__}"
        )
    draft = changed(draft, overrides, code)
    check_steps(draft, scenario, overrides)
    return draft


def check_steps(draft: _native.Draft, *sources: ScenarioLike) -> None:
    """Refuse a sampled system, as the plant or as `K0`, whose step is not the scenario's."""
    given: dict[str, Any] = {}
    for source in sources:
        if isinstance(source, Mapping):
            given |= _systems(source)
    steps = {f"{key} is sampled every": step_of(system) for key, system in given.items()}
    if not any(steps.values()):
        return
    tables = json.loads(draft.value())
    for name in ("plant", "controller"):
        step = tables[name].get("dt") if isinstance(tables.get(name), dict) else None
        steps[f"{name}.dt is"] = step if type(step) in (int, float) else None
    (first, step), *others = ((what, step) for what, step in steps.items() if step)
    for what, other in others:
        if not math.isclose(step, other, rel_tol=1e-6):
            raise ValueError(
                f"{first} {step}, but {what} {other}: sample the system at that step, or make "
                "the two agree, or set the dt to None"
            )


def _systems(overrides: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """What stands for the plant and for `K0`. Matrices that replace a system count too."""
    for key in sorted(overrides, key=_breadth):
        value = overrides[key]
        if key in ("plant", "controller") and isinstance(value, Mapping):
            yield from _systems({f"{key}.{name}": item for name, item in value.items()})
        elif key in ("plant", PLANT, "plant.A", "plant.file"):
            yield "the plant", value
        elif key == FALLBACK:
            yield "K0", value


def changed(
    draft: _native.Draft, overrides: Mapping[str, Any], code: dict[str, Any] | None = None
) -> _native.Draft:
    """A copy of `draft` with the overrides applied. Users' code goes into `code`, or else is refused."""
    values = []
    for key, value in settings(overrides):
        if key in (ALGORITHM, BACKEND, PLANT, LAW) and _is_code(value):
            if code is None:
                raise ValueError(f"{key} is your own code, which only run, compare and sweep take")
            code[key] = value
            continue
        if code is not None:
            code.pop(key, None)
        if key in _LIMITS and not isinstance(value, str | os.PathLike | bool | np.bool_ | None):
            value = _bounded(real(key, value))
        if key not in (PLANT, LAW):
            values.append((key, json.dumps(plain(key, value))))
        elif value is not None:
            wanted = "a StateSpace, or a plant of your own" if key == PLANT else "a function"
            raise ValueError(f"{key} must be {wanted}, but is of type {type(value).__name__}")
    return draft.changed(values)


def _bounded(limits: Floats) -> Floats:
    return np.where(np.isinf(limits), np.copysign(_NO_LIMIT, limits), limits)


def _is_code(value: Any) -> bool:
    return (
        callable(value)
        or isinstance(value, Controller | Guarded | Plant | Gym)
        or is_environment(value)
    )


def settings(overrides: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted key, so that a dict changes only the keys that it names."""
    for key in sorted(overrides, key=_breadth):
        value = overrides[key]
        if key in ("plant", PLANT) and _is_system(value):
            yield from _system(value)
        elif key in ("plant", "benchmark") and (value is None or _is_code(value)):
            yield (PLANT if key == "plant" else LAW), value
            if value is None:
                yield key, None
        elif key in ("prior", PRIOR):
            yield PRIOR, _prior(value)
        elif key == FALLBACK:
            yield key, table(value)
        elif isinstance(value, Mapping) and "." not in key:
            yield from settings({f"{key}.{name}": item for name, item in value.items()})
        else:
            yield _SHORT_KEYS.get(key, key), value


def _breadth(key: Any) -> tuple[int, bool]:
    """A table or a system goes before the keys within it, so that those count in whatever order they came."""
    if not isinstance(key, str):
        raise ValueError(f"a key must be a string, but is {key!r:.50}")
    return _SHORT_KEYS.get(key, key).count("."), key != PLANT


def _prior(value: Any) -> Any:
    """A model from `identify` as the table of a prior."""
    if not hasattr(value, "transitions"):
        return value
    further = {"lags": value.lags or None, "E": value.E, "sample_time": value.dt}
    return {
        **{name: getattr(value, name) for name in ("A", "B", "W", "second_moment")},
        "weight": value.transitions,
        **{name: given for name, given in further.items() if given is not None},
    }


def _is_system(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("A", "B", "dt"))


def _system(system: Any) -> Iterator[tuple[str, Any]]:
    yield PLANT, None
    yield "plant.A", system.A
    yield "plant.B", system.B
    # python-control marks continuous time by a dt of 0, and SciPy by None.
    yield "plant.continuous", not system.dt


def _is_records(value: Any) -> bool:
    return isinstance(value, np.ndarray) and _frames.is_table(value)


def plain(key: str, value: Any, depth: int = 0) -> Any:
    """`value` in JSON's types. JSON has no NaN, so that is refused here."""
    if depth > _DEEPEST:
        raise ValueError(f"{key} is nested more than {_DEEPEST} deep")
    if isinstance(value, np.generic) and value.dtype.kind in "biuU":
        value = value.item()
    if (
        value is None
        or isinstance(value, bool | str)
        or (isinstance(value, int) and abs(value) < 2**64)
    ):
        return value
    if (
        key.startswith(("costs.", "objective."))
        and key.endswith(".file")
        and _frames.is_table(value)
    ) or (key.endswith("disturbance.values") and (_frames.has_time(value) or _is_records(value))):
        value = _frames.kept(value)
    if key.endswith("dt") and isinstance(value, datetime.timedelta | np.timedelta64):
        return float(np.timedelta64(value, "ns") / np.timedelta64(1, "s"))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(name): plain(f"{key}.{name}", item, depth + 1) for name, item in value.items()}
    if isinstance(value, set | frozenset) and key.endswith("share"):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple | range):
        return [plain(key, item, depth + 1) for item in value]
    if hasattr(value, "__array__") and np.asarray(value).dtype.kind in "UO":
        # Such as column names, from a DataFrame's index.
        return plain(key, np.asarray(value).tolist(), depth + 1)
    array = real(key, value)
    if key.startswith(("objective.input_", "objective.output_")):
        array = _bounded(array)
    for index in np.argwhere(~np.isfinite(array))[:1]:
        names = {1: ["entry"], 2: ["row", "column"]}.get(array.ndim, [])
        place = (
            ", ".join(f"{name} {at + 1}" for name, at in zip(names, index, strict=False))
            or "a value"
        )
        raise ValueError(
            f"{key}: {place} is not finite ({array[tuple(index)]}); give a finite number"
        )
    return array.tolist()
