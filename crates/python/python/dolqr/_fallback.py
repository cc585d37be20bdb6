"""Controllers with state, which may stand in the place of ``K0``."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Floats, real


@dataclass(frozen=True, eq=False)
class PID:
    """A PID controller with anti-windup. Positive gains suit a plant of positive gain.

    With ``r = target - y``, it plays ``kp r + ki dt sum(r) + kd (r - last r) / dt``. Each gain is a
    number, a list with one for each loop, or an ``inputs x states`` matrix.
    """

    kp: ArrayLike
    ki: ArrayLike = 0.0
    kd: ArrayLike = 0.0
    filter: float | None = None
    """The time constant of a filter on the derivative, in the unit of `dt`."""
    dt: float | None = None
    """The length of a step. Without it, the gains are per step."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Compensator:
    """A fallback as a controller is told it, on the error ``e = y - target``.

    ``u = C x + D e``, and the next ``x`` is ``A x + B e + L (clipped u - u)``.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    L: Floats


def table(value: Any) -> Any:
    """A controller with state as a scenario's table, from ``target - y`` to ``u``. Anything else as it is."""
    if isinstance(value, PID):
        return {key: given for key, given in vars(value).items() if given is not None}
    if isinstance(value, Compensator):
        return {**vars(value), "B": -value.B, "D": -value.D}
    if hasattr(value, "to_ss"):
        value = value.to_ss()
    if not all(hasattr(value, name) for name in ("A", "B", "C", "D", "dt")):
        return value
    if not np.size(value.A):
        return {"D": value.D}
    # python-control marks continuous time by a dt of 0, and SciPy by None.
    return {**{name: getattr(value, name) for name in "ABCD"}, "continuous": not value.dt}


def shape(fallback: Mapping[str, Any], inputs: int | None, states: int | None) -> tuple[int, int]:
    """The numbers of inputs and states that a table shows. Those that are known settle a flat list."""
    arrays = {
        key: real(f"K0.{key}", fallback[key])
        for key in ("kp", "ki", "kd", "D", "B", "C")
        if fallback.get(key) is not None
    }
    b, c = arrays.pop("B", np.zeros(1)), arrays.pop("C", np.zeros(1))
    widest = max(arrays.values(), key=lambda array: array.ndim, default=np.zeros(()))
    if widest.ndim >= 2:
        return widest.shape[0], widest.shape[1]
    if b.ndim == 2 and c.ndim == 2:
        return c.shape[0], b.shape[1]
    loops = widest.size if widest.ndim else inputs or states or 1
    return loops, loops
