"""One agent, to step against the user's own plant."""

import json
import os
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _logs, _native
from ._arrays import Floats, real, whole
from ._commission import Law, Learned, law_of
from ._controller import algorithm
from ._fallback import PID, Compensator, shape, table
from ._objective import Forecasting
from ._scenario import ALGORITHM, PRIOR, ScenarioLike, draft_of, settings

# The longest horizon that a scenario takes.
_NO_END = 10**10


class Agent(Learned, Forecasting[_native.Agent]):
    """An agent that starts on the stabilising gain `K0`, for ``u = +K0 x``, and learns a better one.

    Each step is `act`, `observe` and `update`. The agent is alone and runs ``adaptive`` unless
    `overrides`, which are those of `run`, say otherwise. `id` is its place in the network, from 0.
    `target` is the state to hold, and ``input_min`` and ``input_max`` bound its actions.
    `input_scale` is the size of an action that is harmless and has a visible effect. With it `K0`
    may be left out, and the agent then has nothing to fall back on until it has found a gain. Its
    sizes are then `states` and `inputs`, unless `prior` or a list as `input_scale` shows them.
    `prior` is a model from `identify`, a file of one, or a dict with ``A``, ``B`` and ``weight``.
    `K0` may also be a `PID`, or a python-control system from ``target - y`` to ``u``; a continuous
    one needs `dt`. `excitation` caps the standard deviation of the excitation, and ``rescue=False``
    keeps the agent on a fallback that has lost the plant.
    With `u0` the fallback is ``u0 + K0 (y - target)``. `input_rate` is the largest change of an input
    in a step, `plan_steps` how far it plans ahead, and `signals` how many measured signals `expect` gives.
    In a fleet, `shared_max` limits the sum of all agents' inputs, `cost_spread` bounds the weight of a
    neighbour's costs, and `share` says which of ``"data"`` and ``"costs"`` leave the agent.
    A `newcomer` has an `id` that the fleet has not used, and no neighbours until it calls `join`.
    `algorithm` may be a rival, a subclass of `Controller`, or one that is `Guarded`.
    A pickled agent goes on exactly as the original would; with `shared_max`, see `resume_exactly`.
    """

    def __init__(
        self,
        K0: ArrayLike | PID | Compensator | Mapping[str, Any] | None = None,
        *,
        id: int = 0,
        target: ArrayLike | None = None,
        states: int | None = None,
        inputs: int | None = None,
        newcomer: bool = False,
        **overrides: Any,
    ) -> None:
        gain, given = table(K0), dict(settings(overrides))
        if not isinstance(gain, Mapping | None):
            gain = real("K0", gain)
        scenario: dict[str, Any] = {
            "plant": _sizes(gain, states, inputs, given),
            "network": {"agents": 1},
            "controller": {"K0": K0 if hasattr(K0, "ninputs") else gain},
        }
        # The schedules of `paper` and of some rivals depend on the horizon.
        runs = given.get(ALGORITHM) or "adaptive"
        if not isinstance(runs, str):
            scenario["horizon"] = _NO_END
        elif runs not in ("paper", "optimistic", "dfc", "dfc-known"):
            scenario["horizon"] = 1
        self._start(scenario, overrides, id, 0, newcomer)
        if target is not None:
            self.aim(target)

    @classmethod
    def from_scenario(
        cls,
        scenario: ScenarioLike,
        id: int = 0,
        *,
        trial: int = 0,
        target: ArrayLike | None = None,
        newcomer: bool = False,
        **overrides: Any,
    ) -> Self:
        """Agent `id` of a scenario, whose ``plant`` may give only ``states`` and ``inputs``."""
        agent = cls.__new__(cls)
        agent._start(scenario, overrides, id, trial, newcomer)
        if target is not None:
            agent.aim(target)
        return agent

    def _start(
        self,
        scenario: ScenarioLike,
        overrides: Mapping[str, Any],
        id: int,
        trial: int,
        newcomer: bool,
    ) -> None:
        code: dict[str, Any] = {}
        draft = draft_of(scenario, overrides, code)
        own = code.pop(ALGORITHM, None)
        for key in code:
            raise ValueError(f"{key} is your own code, which only run and compare take")
        id, trial = whole("id", id, 0), whole("trial", trial, 0)
        self._native, notes = draft.agent(id, trial, own and algorithm(own), bool(newcomer))
        if own is not None:
            # A copy needs a controller to restore its own into.
            self._origin = draft.value(), draft.folder(), id, trial, own
            self._is_newcomer = bool(newcomer)
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def act(self, state: ArrayLike) -> Floats:
        """The action for the measured state. A state that is refused leaves the step open for another."""
        return self._native.act(real("the state", state))

    def miss(self) -> Floats:
        """In place of `act`, the action for a step with no measurement. The rest of the step is as usual."""
        return self._native.miss()

    def applied(self, action: ArrayLike) -> None:
        """After `act`, say which action the plant really got, even one that the agent did not choose."""
        self._native.applied(real("the action", action))

    def aim(self, target: ArrayLike) -> None:
        """Set the state to hold, from the next action on. ``paper`` ignores it."""
        self._native.aim(real("target", target))

    def observe(
        self,
        Q: ArrayLike,
        R: ArrayLike,
        target: ArrayLike | None = None,
        move: ArrayLike | None = None,
    ) -> None:
        """Reveal this step's cost ``(x - target)' Q (x - target) + u' R u``.

        `move` adds ``(u - last u)' move (u - last u)`` to this step's.
        A number stands for that multiple of the identity. Without `target`, the last one holds.
        """
        self._native.observe(
            real("Q", Q),
            real("R", R),
            None if target is None else real("target", target),
            None if move is None else real("move", move),
        )

    def learn_from(self, states: ArrayLike, inputs: ArrayLike) -> None:
        """Take in one log of this plant, before or during a run.

        Each has a row for each step, and the last row of `inputs` may be left out. Arrays must be
        unbroken. Frames with a time index are split at their gaps, as `identify` splits them.
        """
        for stretch in _logs.stretches(states, inputs):
            self._native.learn_from(*stretch)

    def message(self) -> bytes:
        """What to send the neighbours for this step. Only `update` changes it."""
        return self._native.message()

    def update(self, messages: Mapping[int, bytes] | None = None) -> None:
        """End the step, with whichever neighbours' messages have come, by sender. Others are not read.

        One that is unusable counts as lost, and an event names its sender. In the first step, one of
        another algorithm, plant or release raises ``ValueError`` instead.
        """
        if not isinstance(messages, Mapping | None):
            raise ValueError("messages must be a dict from each sender's id to its message")
        senders = self._native.contacts() if messages else []
        heard = {sender: messages[sender] for sender in senders if messages and sender in messages}
        for sender, message in heard.items():
            if not isinstance(message, bytes | bytearray | memoryview):
                raise ValueError(f"the message of agent {sender} must be bytes, from its message()")
        self._native.update([(sender, bytes(message)) for sender, message in heard.items()])

    def interrupt(self) -> None:
        """Say that the plant was reset or ran unwatched, so that the jump is not taken for dynamics."""
        self._native.interrupt()

    def join(self, neighbor_id: int) -> None:
        """Take another agent as a neighbour. Both call it. One that is new is made with ``newcomer=True``."""
        self._native.join(whole("neighbor_id", neighbor_id, 0))

    def leave(self, neighbor_id: int) -> None:
        """Say that a member has left or is dead, and draws nothing any more. Each of its neighbours calls it.

        With its own `id`, the agent hands its share of `shared_max` back: go on stepping until `has_left`.
        """
        self._native.leave(whole("neighbor_id", neighbor_id, 0))

    @property
    def has_left(self) -> bool:
        """Whether it has left its fleet, and has nothing more to hand back."""
        return self._native.has_left()

    @property
    def allowance(self) -> Floats | None:
        """Its present share of `shared_max`, if the fleet has one: the most that each input may be."""
        return self._native.allowance()

    def resume_exactly(self) -> None:
        """Straight after unpickling, give your word that the original made no step after it was pickled.

        Otherwise an agent with `shared_max` uses none of it until its neighbours have confirmed its share.
        """
        self._native.resume_exactly()

    def events(self) -> list[dict[str, Any]]:
        """Its latest 64 events, from the oldest on, each with its ``step``, ``kind`` and ``reason``.

        One that recurs has a ``count`` and a ``last_step``, and one about a neighbour names the ``neighbor``.
        """
        return list(json.loads(self._native.events()))

    @property
    def mode(self) -> str:
        """``auto``; ``frozen``, in which it neither excites nor learns; or ``manual``. It may be set.

        In manual, call `act`, and then `applied` with the operator's action.
        """
        return self._native.mode()

    @mode.setter
    def mode(self, mode: str) -> None:
        if not isinstance(mode, str):
            raise ValueError(f'mode must be "auto", "frozen" or "manual", but is {mode!r:.50}')
        self._native.set_mode(mode)

    @property
    def id(self) -> int:
        """Its place in the network, from 0."""
        return self._native.id()

    @property
    def neighbors(self) -> list[int]:
        """The agents whose messages it reads."""
        return self._native.neighbors()

    @property
    def gain(self) -> Floats:
        """The ``k x d`` gain that it plays on the newest measurement, for ``u = +K x``."""
        return self._native.gain()

    @property
    def law(self) -> Law:
        """The whole law that it has learned, with any gains on past steps, also while the guard holds."""
        if runner := self._snapshot().law():
            return law_of(runner)
        measurements, actions, bias, on_state = self._native.law()
        return Law(measurements=measurements, actions=actions, bias=bias, fallback_state=on_state)

    @property
    def offset(self) -> Floats | None:
        """The constant that its model adds to the next measurement, if it has one."""
        return self._native.offset()

    @property
    def model(self) -> tuple[Floats, Floats] | None:
        """Its estimate of ``(A, B)``, once it has one. With memory, these are sums over past steps."""
        return self._native.model()

    @property
    def phase(self) -> str:
        """``exploring``, ``identifying``, ``learning``, ``holding`` (on ``K0``) or ``rescuing``."""
        return str(json.loads(self._native.phase()))

    @property
    def record(self) -> dict[str, Any]:
        """What has happened to it and what it has found: fallbacks, memory, changes, trust and more."""
        return dict(json.loads(self._native.record()))

    def _snapshot(self) -> _native.Snapshot:
        return _native.Snapshot(self._native)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_native": self._native.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_origin" in state:
            value, folder, id, trial, own = state["_origin"]
            is_newcomer = state.get("_is_newcomer", False)
            native, _ = _native.Draft(value, folder).agent(id, trial, algorithm(own), is_newcomer)
            native.resume(state["_native"][0])
        else:
            native = _native.Agent(*state["_native"])
        vars(self).update(state, _native=native)

    def __repr__(self) -> str:
        return f"<dolqr.Agent {self.id}: {self.phase} after {self.record['steps']} steps>"


def _sizes(
    gain: Floats | Mapping[str, Any] | None,
    states: int | None,
    inputs: int | None,
    given: dict[str, Any],
) -> dict[str, Any]:
    """The numbers of states and inputs: as given, or else as the gain, prior or scale shows them."""
    sizes = {
        "states": given.get("plant.states", states),
        "inputs": given.get("plant.inputs", inputs),
    }
    prior, scale = given.get(PRIOR), given.get("controller.input_scale")
    shown: dict[str, int] = {}
    if isinstance(gain, Mapping):
        shown["inputs"], shown["states"] = shape(gain, sizes["inputs"], sizes["states"])
    elif gain is not None:
        shown["inputs"], shown["states"] = np.atleast_2d(gain).shape[:2]
    elif scale is None:
        raise ValueError("give K0, a gain that stabilises the plant, or input_scale to do without")
    elif any(given.get(f"plant.{key}") is not None for key in ("A", "file")):
        return sizes
    elif isinstance(prior, Mapping) and not isinstance(prior.get("B"), str | os.PathLike | None):
        b = np.atleast_1d(real("prior.B", prior["B"]))
        rows, shown["inputs"] = (*b.shape, 1)[:2]
        # With lags, its state also holds past states, inputs and signals.
        lags = whole("prior.lags", prior.get("lags", 0), 0)
        signals = np.size(prior.get("E", ())) // max(rows, 1)
        shown["states"] = (rows - lags * (shown["inputs"] + signals)) // (lags + 1)
    elif not isinstance(scale, str | os.PathLike):
        shown["inputs"] = real("input_scale", scale).size
    sizes = {key: shown.get(key) if size is None else size for key, size in sizes.items()}
    if None in sizes.values():
        raise ValueError(
            "without K0, give the sizes, as in Agent(states=4, inputs=2, input_scale=1)"
        )
    return sizes
