"""Forecasts, on their way to an agent and to a user's controller."""

import inspect
from collections.abc import Callable

from numpy.typing import ArrayLike

from ._arrays import Floats, real

_LIMITS = ("input_min", "input_max", "input_rate", "output_min", "output_max")
_PARTS = ("target", "price", "signals", *_LIMITS)


def parts(**given: ArrayLike | None) -> list[tuple[str, Floats]]:
    """The forecasts that are given, by name. The native module checks their shapes and values."""
    return [(name, real(name, value)) for name, value in given.items() if value is not None]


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
