"""Users' own plants: classes, step functions and python-control's nonlinear systems."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, real
from ._code import takes, vector, written

# Of the integration of a continuous system over one step.
_TOLERANCES = {"rtol": 1e-8, "atol": 1e-10}
# A system that needs more evaluations for one step is blowing up, or is too stiff for its dt.
_MOST_EVALUATIONS = 100_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """One agent's place in one trial."""

    id: int
    """The agent, from 0."""
    agents: int
    trial: int
    states: int
    inputs: int
    horizon: int
    W: Floats
    """The scenario's ``plant.W``, for a plant that wants it."""
    rng: np.random.Generator
    """The plant's random numbers, the same under every algorithm."""


@dataclass(frozen=True, eq=False)
class Step:
    """What a plant's step may return in place of the bare next state."""

    state: ArrayLike
    applied: ArrayLike | None = None
    """The action that the plant really got. That one is charged, and the controller is told."""
    ends: bool = False
    """Whether the episode is over, so that the plant is reset."""


class Plant:
    """One agent's plant in one trial. Subclass it, and write at least `step`.

    Take all randomness from ``site.rng``, so that every algorithm meets the same.
    """

    name: ClassVar[str | None] = None
    """What results call it, if not the name of the class."""
    version: ClassVar[str | None] = None
    """Change it with the behaviour, so that a stored run is not resumed with other code."""
    input_min: ArrayLike | None = None
    """A number, or one for each input. The controller is told, and actions are clipped."""
    input_max: ArrayLike | None = None

    def __init__(self, site: Site) -> None:
        self.site = site

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A subclass is another plant, and must not pass for its parent.
        if "name" not in vars(cls):
            cls.name = None

    def reset(self) -> ArrayLike | None:
        """The first state of an episode. ``None`` is zero."""
        return None

    def step(self, state: Floats, action: Floats) -> ArrayLike | Step:
        """The next state."""
        raise NotImplementedError

    def measure(self, state: Floats) -> ArrayLike:
        """What the controller is shown. The cost is charged on the state itself."""
        return state


class FunctionPlant(Plant):
    """A function of the state and the action, and perhaps of `rng`."""

    def __init__(self, function: Callable[..., ArrayLike | Step], site: Site) -> None:
        self._function = function
        self._extras = {"rng": site.rng} if takes(function, "rng") else {}

    def step(self, state: Floats, action: Floats) -> ArrayLike | Step:
        return self._function(state, action, **self._extras)


def is_nonlinear_system(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("updfcn", "dynamics", "nstates", "ninputs"))


def step_of(system: Any) -> float | None:
    """The step of a sampled system. python-control's ``dt=True`` says that there is one, but not which."""
    step = getattr(system, "dt", None)
    if not isinstance(step, int | float | np.number) or isinstance(step, bool):
        return None
    return float(step) or None


class SystemPlant(Plant):
    """A python-control system. A continuous one is integrated over `dt` with the action held."""

    def __init__(self, system: Any, dt: float, _site: Site) -> None:
        self._system, self._dt, self._steps = system, dt, 0

    def step(self, state: Floats, action: Floats) -> ArrayLike:
        start, self._steps = self._steps * self._dt, self._steps + 1
        if self._system.dt:
            return real("the next state", self._system.dynamics(start, state, action))
        evaluations = 0

        def slope(time: float, at: Floats) -> Any:
            nonlocal evaluations
            evaluations += 1
            found = self._system.dynamics(time, at, action)
            if not np.isfinite(found).all():
                raise OverflowError
            if evaluations > _MOST_EVALUATIONS:
                raise RuntimeError("the system is too stiff to integrate over one plant.dt")
            return found

        # python-control needs SciPy, so it is there.
        solve = importlib.import_module("scipy.integrate").solve_ivp
        diverged = np.full_like(state, np.inf)
        try:
            path = solve(slope, (start, start + self._dt), state, **_TOLERANCES)
        except OverflowError:
            return diverged
        return path.y[:, -1] if path.success else diverged


class Mounted:
    """A plant as the native module calls it."""

    def __init__(self, plant: Plant, site: Site, is_disturbed: bool) -> None:
        self._plant, self._states, self._inputs = plant, site.states, site.inputs
        self.is_disturbed = is_disturbed
        measure = written(plant, Plant, "measure")
        self.measure = measure and (
            lambda state: vector("the measurement", measure(state), self._states)
        )
        self.limits = None
        if plant.input_min is not None or plant.input_max is not None:
            self.limits = (
                self._each("input_min", plant.input_min, -np.inf),
                self._each("input_max", plant.input_max, np.inf),
            )

    def _each(self, name: str, value: ArrayLike | None, default: float) -> list[float]:
        array = real(name, default if value is None else value)
        return list(
            vector(name, np.full(self._inputs, array) if array.ndim == 0 else array, self._inputs)
        )

    def reset(self) -> Floats:
        first = self._plant.reset()
        if first is None:
            return np.zeros(self._states)
        return vector("the first state", first, self._states)

    def step(self, state: Floats, action: Floats) -> tuple[Floats, Floats | None, bool]:
        found = self._plant.step(state, action)
        if not isinstance(found, Step):
            return vector("the next state", found, self._states), None, False
        applied = found.applied
        return (
            vector("the next state", found.state, self._states),
            None if applied is None else vector("the applied action", applied, self._inputs),
            bool(found.ends),
        )
