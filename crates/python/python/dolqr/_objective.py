"""Forecasts, on their way to an agent and to a user's controller."""

import inspect
from collections.abc import Callable
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from ._arrays import Floats, real
from ._native import Agent, Planner

_LIMITS = ("input_min", "input_max", "input_rate", "output_min", "output_max")
_Native = TypeVar("_Native", Agent, Planner)
_PARTS = ("target", "price", "signals", *_LIMITS)


def parts(**given: ArrayLike | None) -> list[tuple[str, Floats]]:
    """The arrays that are given, by name. The native module checks their shapes and values."""
    return [(name, real(name, value)) for name, value in given.items() if value is not None]


class Forecasting(Generic[_Native]):
    """What takes forecasts: an `Agent`, or a `Planner`."""

    _native: _Native

    def expect(
        self,
        *,
        target: ArrayLike | None = None,
        output_min: ArrayLike | None = None,
        output_max: ArrayLike | None = None,
        price: ArrayLike | None = None,
        signals: ArrayLike | None = None,
        input_min: ArrayLike | None = None,
        input_max: ArrayLike | None = None,
        input_rate: ArrayLike | None = None,
    ) -> None:
        """Before `act`, give what is known of this step and the coming ones.

        Row ``j`` is for ``j`` steps from now, and the last row holds from there on. A row has an entry
        for each output, input or signal. A flat list is a forecast if there is one of those, and otherwise
        one row. What is left out stays as it was given, less the rows that have passed.
        `price` adds ``price' u`` to the cost. Limits may be infinite, and only those on inputs are hard.
        A `Planner`'s limits on its inputs can only be narrowed. A call that is refused changes nothing.
        """
        given = parts(
            target=target,
            output_min=output_min,
            output_max=output_max,
            price=price,
            signals=signals,
            input_min=input_min,
            input_max=input_max,
            input_rate=input_rate,
        )
        self._native.expect(given)


def by_keyword(method: Callable[..., object]) -> Callable[[dict[str, Floats]], object]:
    """The method, called with the forecasts that it has keywords for. One that it needs may be ``None``."""
    parameters = inspect.signature(method).parameters.values()
    takes_all = any(each.kind is each.VAR_KEYWORD for each in parameters)
    named = [
        each for each in parameters if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]
    known = {each.name for each in named}
    needed = {
        each.name: None for each in named if each.default is each.empty and each.name in _PARTS
    }
    return lambda forecasts: method(
        **(needed | {name: rows for name, rows in forecasts.items() if takes_all or name in known})
    )
