"""Whatever a user gave as the plant or the benchmark, as one environment of the engine."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._arrays import number
from ._code import Named, takes, vector, with_target
from ._gym import Gym, GymPlant, is_environment
from ._names import name_of, shown, unwrapped, version_of
from ._plant import FunctionPlant, Mounted, Plant, Site, SystemPlant, is_nonlinear_system, step_of


@dataclass(frozen=True)
class _Source:
    name: str
    version: str | None
    make: Callable[[Site], Plant]
    # Whether the engine adds the scenario's disturbances.
    is_disturbed: bool = False
    # The numbers of states and inputs, if the plant knows them.
    sizes: tuple[int | None, int | None] = (None, None)


def environment(draft: _native.Draft, plant: Any, law: Any) -> tuple[_native.Draft, Named]:
    """The environment, and the draft with the plant's sizes. One of `plant` and `law` may be ``None``."""
    scenario = json.loads(draft.value())
    source, labels = None, []
    if plant is not None:
        table = _table(scenario, "plant")
        source = _source(plant, table)
        if source.is_disturbed and table.get("noise") not in (None, "gaussian"):
            raise ValueError(
                "plant.noise must be gaussian with this plant: for other noise, give a step "
                "function that takes rng"
            )
        draft = _sized(draft, source, table, _table(scenario, "controller").get("K0"))
        labels.append((source.name, source.version))
    if law is not None:
        if not callable(law) or isinstance(unwrapped(law), type):
            raise ValueError(
                f"the benchmark's law must be a function of the state, but is {law!r:.50}"
            )
        labels.append((name_of(law), version_of(law)))

    def make(part: str, facts: dict[str, Any]) -> object:
        site = Site(**{**facts, "rng": np.random.default_rng(facts["rng"])})
        if part == "plant":
            return source and Mounted(source.make(site), site, source.is_disturbed)
        if law is None:
            return None
        call = with_target(law)
        return lambda state, target: vector("the action", call(state, target=target), site.inputs)

    names = [name for name, _ in labels] if source else ["the scenario's plant", labels[0][0]]
    versions = [version for _, version in labels]
    version = ", ".join(each or "-" for each in versions) if any(versions) else None
    return draft, Named(" against ".join(names), version, make)


def _table(scenario: Any, key: str) -> dict[str, Any]:
    table = scenario.get(key) if isinstance(scenario, dict) else None
    return table if isinstance(table, dict) else {}


def _source(plant: Any, table: dict[str, Any]) -> _Source:
    if is_environment(plant):
        plant = Gym(plant)
    if isinstance(plant, Gym):
        make = functools.partial(GymPlant, plant)
        return _Source(plant.name, plant._identity, make, sizes=(plant.states, plant.inputs))
    if is_nonlinear_system(plant):
        stated = None if table.get("dt") is True else table.get("dt")
        if not plant.dt and stated is None:
            raise ValueError("plant.dt is missing, and a continuous system needs it")
        # With no step at all, a sampled system's time counts its steps.
        dt = step_of(plant) or number("plant.dt", 1 if stated is None else stated)
        if not dt > 0:
            raise ValueError(f"plant.dt must be above 0, but is {dt}")
        # python-control numbers the systems that have no name, in the order of their making.
        name = name_of(plant.updfcn) if plant.name.startswith("sys[") else plant.name
        settings = f"dt={dt}, {shown(plant.params)}"
        sizes = (plant.nstates, plant.ninputs)
        return _Source(name, settings, functools.partial(SystemPlant, plant, dt), True, sizes)
    kind = unwrapped(plant)
    if isinstance(kind, type) and issubclass(kind, Plant):
        if kind.step is Plant.step:
            raise ValueError(f"{kind.__name__} must have a method step(self, state, action)")
        return _Source(name_of(plant), version_of(plant), plant)
    if isinstance(plant, Plant):
        raise ValueError(
            f"each agent makes its own plant, so give the class {type(plant).__name__}, "
            "or a functools.partial of it, and not an instance"
        )
    # python-control's transfer functions can be called too.
    if isinstance(kind, type) or hasattr(plant, "ninputs"):
        raise ValueError(
            "the plant must be a StateSpace, a nonlinear system, a step function, a subclass of "
            f"dolqr.Plant or a Gymnasium environment, but is {plant!r:.50}"
        )
    function = functools.partial(FunctionPlant, plant)
    return _Source(name_of(plant), version_of(plant), function, not takes(plant, "rng"))


def _sized(
    draft: _native.Draft, source: _Source, table: dict[str, Any], gain: Any
) -> _native.Draft:
    """Sizes come from the plant, or else from `K0` if the table has no matrices."""
    of_gain: tuple[int | None, int | None] = (None, None)
    if table.get("A") is None and table.get("file") is None:
        match gain:
            case [[*row], *_]:
                of_gain = len(row), len(gain)
            case [*row] if table.get("states") != 1:
                of_gain = len(row), 1
            case int() | float():
                size = table.get("states") or table.get("inputs") or 1
                of_gain = size, size
    for key, own, guess in zip(("states", "inputs"), source.sizes, of_gain, strict=True):
        given = table.get(key)
        if None not in (own, given) and own != given:
            raise ValueError(f"plant.{key} is {given}, but {source.name} has {own}")
        if given is None and (own or guess):
            draft = draft.changed([(f"plant.{key}", json.dumps(own or guess))])
    return draft
