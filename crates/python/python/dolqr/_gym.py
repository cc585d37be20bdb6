"""Gymnasium's environments as plants."""

import copy
import hashlib
import pickle
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _optional
from ._arrays import Floats, real
from ._names import shown
from ._plant import Plant, Site, Step

# The environments that users' functions have made and that still exist, by their address.
_MADE: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def is_environment(value: Any) -> bool:
    needed = ("action_space", "observation_space", "reset", "step")
    return not isinstance(value, type) and all(hasattr(value, name) for name in needed)


class Gym:
    """A Gymnasium environment as a plant. Each agent gets its own, and rewards are not used.

    `env` is an id, an environment to copy, or a function that makes one. Its actions must be a
    ``Box``, whose ends are the input limits. `state` maps an observation to the state that is to be
    held at the target; without it the observations must be a ``Box``, and are the state.
    `options` go to every ``reset``.
    """

    def __init__(
        self,
        env: Any,
        state: Callable[[Any], ArrayLike] | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        name: str | None = None,
        version: str | None = None,
    ) -> None:
        if not (isinstance(env, str) or is_environment(env) or callable(env)):
            raise ValueError(
                f"env must be an id, an environment or a function that makes one, but is {env!r:.50}"
            )
        self._env, self._state, self._options, self.version = env, state, options, version
        sample = self._open()
        try:
            self._settings = _settings(sample, options)
            _require_box("action", sample.action_space, "")
            if state is None:
                _require_box("observation", sample.observation_space, ": give a function as state")
            self.states = self._read(self._reset(sample, 0)).size
            self.inputs = sample.action_space.low.size
            self.name: str = name or getattr(sample.spec, "id", type(sample.unwrapped).__name__)
        finally:
            sample.close()

    @property
    def _identity(self) -> str | None:
        """What a stored run must share to be resumed: the version, and any settings but the defaults."""
        return "; ".join(filter(None, [self.version, *self._settings])) or None

    def _without_settings(self) -> "Gym":
        """The same plant, known by its version alone, as release 0.2.0 knew it."""
        twin = copy.copy(self)
        twin._settings = []
        return twin

    def _open(self) -> Any:
        if isinstance(self._env, str):
            return _optional.gymnasium().make(self._env)
        env = self._env if is_environment(self._env) else self._env()
        if hasattr(env, "single_action_space"):
            raise ValueError(
                "a vector environment is several plants: give one environment or its id, and set "
                "network.agents for the number of copies"
            )
        if env is self._env:
            return _copy(env)
        if not is_environment(env):
            raise ValueError(f"the function must make an environment, but gave {env!r:.50}")
        base = getattr(env, "unwrapped", env)
        if _MADE.get(id(base)) is base:
            raise ValueError(
                "the function gave the same environment twice, so agents would share one plant: "
                "make a new one in each call, or give the environment itself, which is then copied"
            )
        _MADE[id(base)] = base
        return env

    def _reset(self, env: Any, seed: int) -> Any:
        return env.reset(seed=seed, options=copy.deepcopy(self._options))[0]

    def _read(self, observation: Any) -> Floats:
        state = observation if self._state is None else self._state(observation)
        return real("the state", state).reshape(-1)

    def __repr__(self) -> str:
        return f"<dolqr.Gym {self.name}: {self.states} states, {self.inputs} inputs>"


def _copy(env: Any) -> Any:
    """A copy with the user's changes. By itself, MuJoCo's or Box2D's would be built anew."""
    base, memo = getattr(env, "unwrapped", env), dict[int, Any]()
    try:
        if hasattr(base, "_ezpickle_args"):
            memo[id(base)] = twin = object.__new__(type(base))
            vars(twin).update(copy.deepcopy(vars(base), memo))
        return copy.deepcopy(env, memo)
    except Exception as error:
        raise ValueError(
            f"the environment cannot be copied as it is ({error}): give a function that makes one "
            "and changes it"
        ) from error


def _settings(env: Any, options: Mapping[str, Any] | None) -> list[str]:
    """What sets an environment apart from the one that its id gives."""
    gymnasium, base = _optional.gymnasium(), getattr(env, "unwrapped", env)
    found = [f"options={shown(dict(options))}"] if options else []
    if (spec := getattr(env, "spec", None)) is not None:
        usual = gymnasium.registry.get(spec.id)
        defaults = getattr(usual, "kwargs", {})
        found += [
            f"{key}={shown(value)}"
            for key, value in sorted(spec.kwargs.items())
            if key != "render_mode"
            and (key not in defaults or shown(defaults[key]) != shown(value))
        ]
        if spec.max_episode_steps != getattr(usual, "max_episode_steps", None):
            found.append(f"max_episode_steps={spec.max_episode_steps}")
        found += [f"{own.name}({shown(own.kwargs or '')})" for own in spec.additional_wrappers]
    if hasattr(base, "_ezpickle_args") and type(getattr(base, "model", None)).__name__ == "MjModel":
        anew, model = copy.deepcopy(base), pickle.dumps(base.model)
        if pickle.dumps(anew.model) != model:
            found.append(f"model={hashlib.sha256(model).hexdigest()[:8]}")
        anew.close()
    return found


def _require_box(kind: str, space: Any, advice: str) -> None:
    if not (isinstance(space, _optional.gymnasium().spaces.Box) and space.dtype.kind == "f"):
        raise ValueError(f"the {kind} space must be a Box of floats, but is {space}{advice}")


class GymPlant(Plant):
    """One copy of the environment. Its n-th episode has the same seed under every algorithm."""

    def __init__(self, source: Gym, site: Site) -> None:
        self._source, self._seeds, self._env = source, site.rng, source._open()
        weakref.finalize(self, self._env.close)
        self._space = self._env.action_space
        self.input_min, self.input_max = self._space.low.ravel(), self._space.high.ravel()

    def reset(self) -> Floats:
        return self._source._read(self._source._reset(self._env, int(self._seeds.integers(2**31))))

    def step(self, state: Floats, action: Floats) -> Step:
        action = np.asarray(action, dtype=self._space.dtype).reshape(self._space.shape)
        observation, _reward, terminated, truncated, _info = self._env.step(action)
        return Step(self._source._read(observation), ends=bool(terminated or truncated))
