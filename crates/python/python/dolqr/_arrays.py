"""Whatever holds real numbers, as the float64 arrays that the native module reads."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def real(name: str, value: Any) -> Floats:
    """`value` as an aligned, C-ordered float64 array. It is copied only if it is not one."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.getmaskarray(value).any():
        raise ValueError(f"{name} has masked entries: fill them in or leave them out")
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array of numbers: its rows differ in length") from error
    if array.dtype.kind not in "biuf":
        # Casting would parse text, drop imaginary parts and turn None into NaN.
        for entry in array.flat:
            if array.dtype.kind != "O" or not isinstance(entry, numbers.Real | Decimal):
                raise ValueError(f"{name} must hold real numbers, but holds {entry!r:.50}")
    try:
        array = np.asarray(array, dtype=np.float64, order="C")
    except OverflowError as error:
        raise ValueError(f"{name} is too large to compute with") from error
    # SciPy's readers spell out the native byte order, in a way that the native module refuses.
    return (array if array.flags.aligned else array.copy()).view(np.float64)


def whole(name: str, value: Any, least: int) -> int:
    """`value` as an integer of at least `least`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not least <= value < 2**31
    ):
        raise ValueError(
            f"{name} must be a whole number from {least} to {2**31 - 1}, but is {value!r:.50}"
        )
    return int(value)


def number(name: str, value: Any) -> float:
    """`value` as one real number."""
    array = real(name, value)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has the shape {array.shape}")
    return float(array.item())
