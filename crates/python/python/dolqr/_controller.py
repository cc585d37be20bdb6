"""Users' own controllers."""

import copy
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _objective, _packets
from ._arrays import Floats, real
from ._code import Named, takes, vector, with_target, written
from ._fallback import Compensator
from ._names import name_of, unwrapped, version_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """All that a controller is told in advance."""

    K0: Floats
    """The stabilising gain, ``inputs x states``, for ``u = +K0 x``; zero if there is none."""
    states: int
    inputs: int
    id: int
    """The agent's place in the network, from 0."""
    agents: int
    neighbors: dict[int, float]
    """Each neighbour's weight in the mixing matrix, by id. What they leave of 1 is the agent's own."""
    horizon: int
    rng: np.random.Generator
    """Random numbers of its own, the same whenever this agent runs this trial."""
    input_min: Floats
    """Actions are clipped to this and `input_max`. An infinite end is no limit."""
    input_max: Floats
    has_K0: bool = True
    """Whether the scenario gives `K0`. If not, the plant may be unstable."""
    input_scale: Floats | None = None
    """For each input, the size of an action that is harmless and has a visible effect."""
    fallback: Compensator | None = None
    """The controller in the place of `K0`, if that has a state. `K0` is then its ``D``."""
    excitation: Floats | None = None
    """The largest standard deviation of excitation that the user allows, for each input."""
    u0: Floats | None = None
    """The action at rest: the fallback is ``u0 + K0 (y - target)``."""
    input_rate: Floats | None = None
    """Actions are kept from moving by more than this in a step. Infinity is no limit."""
    plan_steps: int | None = None
    """How many steps the user would have it plan ahead."""
    signals: int = 0
    """How many measured signals `Controller.expect` gives."""


class Controller:
    """One agent's controller in one trial. Subclass it, and write at least `act`.

    The calls of a step are `message`, `act`, `observe` and `update`, in that order. The report shows
    an attribute `gain` that is an ``inputs x states`` matrix, for ``u = +K x``, and an attribute
    `model` that is a pair ``(A, B)``. Anything else under those names is left alone.
    """

    name: ClassVar[str | None] = None
    """What results call it, if not the name of the class."""
    version: ClassVar[str | None] = None
    """Change it with the behaviour, so that a stored run is not resumed with other code."""

    def __init__(self, context: Context) -> None:
        self.context = context

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A subclass is another algorithm, and must not pass for its parent.
        if "name" not in vars(cls):
            cls.name = None

    def aim(self, target: Floats) -> None:
        """Gives the target before the first action, if there is one, and again whenever it moves."""

    def expect(self, *args: Any, **forecasts: Any) -> None:
        """Comes before `act` if more than a target is known, with the keywords of `Agent.expect`.

        Each has a row for each step from now, and its last row holds from there on. Name those that
        you use, as in ``def expect(self, price=None)``, or take them all as ``**forecasts``.
        """

    def message(self) -> Any:
        """What to send the neighbours in the coming step, or ``None``. Each gets a deep copy."""
        return None

    def act(self, state: Floats) -> ArrayLike:
        """The action for the measured state."""
        raise NotImplementedError

    def miss(self) -> ArrayLike:
        """The action for a step with no measurement.

        Unless you write it, `act` gets the last measurement, with an `interrupt` before and after.
        """
        raise NotImplementedError

    def applied(self, action: Floats) -> None:
        """Follows `act` when the plant got another action than the chosen one."""

    def observe(self, Q: Floats, R: Floats) -> None:
        """Reveals the agent's cost of the step. Add ``target=None`` or ``move=None`` to be told those."""

    def update(self, messages: dict[int, Any]) -> None:
        """Ends the step, with the neighbours' messages that were not lost, by sender."""

    def interrupt(self) -> None:
        """Follows `update` when the plant was reset."""

    def encode(self, message: Any) -> bytes:
        """A message as bytes, for an `Agent`. This one takes bytes, an array, or what JSON holds."""
        return _packets.encode(message)

    def decode(self, data: bytes) -> Any:
        """The inverse of `encode`."""
        return _packets.decode(data)


# A subclass, or a ``functools.partial`` of one.
ControllerType = Callable[[Context], Controller]


@dataclass(frozen=True)
class Guarded:
    """A controller behind dolqr's guard, which plays ``K0`` whenever it has cost too much.

    The guard needs no model. The controller still acts in every step, and is told by `applied` where
    the guard stepped in. Results call it ``NAME (guarded)``.
    """

    controller: ControllerType

    @property
    def name(self) -> str:
        return f"{name_of(self.controller)} (guarded)"


def algorithm(code: Any) -> tuple[Named, bool]:
    """The controller, and whether it is guarded."""
    if isinstance(code, Guarded):
        if isinstance(code.controller, str | Guarded):
            raise ValueError("Guarded takes a subclass of dolqr.Controller")
        return algorithm(code.controller)[0], True
    kind = unwrapped(code)
    if isinstance(code, Controller):
        raise ValueError(
            f"each agent makes its own controller, so give the class {type(code).__name__}, "
            "or a functools.partial of it, and not an instance"
        )
    if not (isinstance(kind, type) and issubclass(kind, Controller)):
        raise ValueError(
            f"an algorithm must be a name or a subclass of dolqr.Controller, but is {code!r:.50}"
        )
    if kind.act is Controller.act:
        raise ValueError(f"{kind.__name__} must have a method act(self, state)")

    def make(facts: dict[str, Any]) -> _Seat:
        if facts["fallback"] is not None:
            facts["fallback"] = Compensator(**dict(zip("ABCDL", facts["fallback"], strict=True)))
        context = Context(**{**facts, "rng": np.random.default_rng(facts["rng"])})
        return _Seat(code(context), context.states, context.inputs)

    return Named(name_of(code), version_of(code), make), False


class _Seat:
    """A controller as the native module calls it. A method that was not written is ``None``."""

    def __init__(self, controller: Controller, states: int, inputs: int) -> None:
        self._controller, self._states, self._inputs = controller, states, inputs
        message, observe, update, self.applied, self.interrupt = (
            written(controller, Controller, method)
            for method in ("message", "observe", "update", "applied", "interrupt")
        )
        # Copies, because an agent may change its own values before its neighbours have read them.
        self.message = message and (lambda: copy.deepcopy(message()))
        self.update = update and (
            lambda heard: update({sender: copy.deepcopy(content) for sender, content in heard})
        )
        self._aim, self._target = written(controller, Controller, "aim"), np.empty(0)
        self._observe = observe and with_target(observe)
        self._takes_move = observe is not None and takes(observe, "move")
        expect = written(controller, Controller, "expect")
        self.expect = expect and _objective.by_keyword(expect)
        miss = written(controller, Controller, "miss")
        self.miss = miss and (lambda: vector("the action", miss(), inputs))
        self.encode = written(controller, Controller, "encode") or _packets.encode
        self.decode = written(controller, Controller, "decode") or _packets.decode
        self.aim = self._aim and self._aim_if_moved
        self.observe = (observe or self._aim) and self._reveal

    def _aim_if_moved(self, target: Floats | None) -> None:
        if self._aim and target is not None and not np.array_equal(target, self._target):
            self._target = target.copy()
            self._aim(target)

    def _reveal(self, Q: Floats, R: Floats, target: Floats | None, move: Floats | None) -> None:
        self._aim_if_moved(target)
        if self._observe:
            self._observe(Q, R, target=target, **({"move": move} if self._takes_move else {}))

    def save(self) -> bytes:
        return pickle.dumps((self._controller, self._target))

    def restored(self, saved: bytes) -> "_Seat":
        controller, target = pickle.loads(saved)
        seat = _Seat(controller, self._states, self._inputs)
        seat._target = target
        return seat

    def act(self, state: Floats) -> Floats:
        return vector("the action", self._controller.act(state), self._inputs)

    def gain(self) -> Floats | None:
        return _matrix(getattr(self._controller, "gain", None), self._inputs, self._states)

    def model(self) -> tuple[Floats, Floats] | None:
        match getattr(self._controller, "model", None):
            case (first, second):
                a = _matrix(first, self._states, self._states)
                b = _matrix(second, self._states, self._inputs)
                return None if a is None or b is None else (a, b)
        return None


def _matrix(value: Any, rows: int, columns: int) -> Floats | None:
    """`value`, if it is a finite matrix of this size."""
    if not isinstance(value, np.ndarray | list | tuple | float):
        return None
    try:
        array = real("it", value)
    except ValueError:
        return None
    flat = array.ndim < 2 and 1 in (rows, columns) and array.size == rows * columns
    fits = (flat or array.shape == (rows, columns)) and np.isfinite(array).all()
    return array.reshape(rows, columns) if fits else None
