"""The Riccati gain of a model, and a model from data."""

import json
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, real, whole
from ._scenario import StrPath

Columns = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Lqr:
    """The optimal controller over an infinite horizon."""

    K: Floats
    """The gain, for ``u = +K x``: minus that of MATLAB and python-control."""
    P: Floats
    """The stabilising solution of the Riccati equation. The least cost per step is ``tr(P W)``."""


def lqr(A: ArrayLike, B: ArrayLike, Q: ArrayLike = 1.0, R: ArrayLike = 1.0) -> Lqr:
    """The best gain for ``x' = A x + B u``, in discrete time, under the cost ``x'Qx + u'Ru``.

    A number stands for that multiple of the identity. `Q` and `R` may be singular.
    """
    gain, value = _native.lqr(real("A", A), real("B", B), real("Q", Q), real("R", R))
    return Lqr(K=gain, P=value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The least-squares fit of ``x' = A x + B u + intercept + w``."""

    A: Floats
    B: Floats
    W: Floats
    """The covariance of the residuals."""
    intercept: Floats
    """Zero unless it was fitted."""
    K0: Floats | None
    """A gain that stabilises the model with ``u = +K0 x``, if one does."""
    standard_errors: dict[str, Floats]
    """Of ``A``, ``B`` and, if it was fitted, ``intercept``."""
    transitions: int
    """How many pairs of consecutive steps the logs have."""
    held_out: dict[str, Any] | None
    """The ``rms_error`` of a fit to the first 80% on the rest, beside the ``no_change_rms_error``."""


def identify(
    states: ArrayLike | Columns,
    inputs: ArrayLike | Columns,
    *,
    files: StrPath | Iterable[StrPath] | None = None,
    intercept: bool = False,
) -> Model:
    """Fit a model to logs, as ``dolqr identify`` does.

    `states` and `inputs` have a row for each step, and the last row of `inputs` may be left out. Give
    lists of such matrices for separate logs. With `files`, they are instead those tables' columns, by
    name or by number from 1.
    """
    if files is None:
        logs = _logs("states", states), _logs("inputs", inputs)
        if len(logs[0]) != len(logs[1]):
            raise ValueError(f"states has {len(logs[0])} logs, but inputs has {len(logs[1])}")
        text = _native.identify(list(zip(*logs, strict=True)), bool(intercept))
    else:
        paths = [files] if isinstance(files, str | os.PathLike) else list(files)
        columns = _columns("states", states), _columns("inputs", inputs)
        text, notes = _native.identify_files(paths, *columns, bool(intercept))
        for note in notes:
            warnings.warn(note, stacklevel=2)
    found = json.loads(text)
    return Model(
        **{name: np.array(found[name]) for name in ("A", "B", "W", "intercept")},
        K0=None if found["K0"] is None else np.array(found["K0"]),
        standard_errors={
            name: np.array(errors) for name, errors in found["standard_errors"].items() if errors
        },
        transitions=found["transitions"],
        held_out=found["held_out"],
    )


def _logs(name: str, given: Any) -> list[Floats]:
    if isinstance(given, list | tuple) and given and real(name, given[0]).ndim == 2:
        return [real(name, log) for log in given]
    array = real(name, given)
    return list(array) if array.ndim == 3 else [array]


def _columns(name: str, given: Any) -> str | list[str | int]:
    if isinstance(given, str):
        return given
    listed = given if isinstance(given, Iterable) else [given]
    return [
        column if isinstance(column, str) else whole(f"a column of {name}", column, 1)
        for column in listed
    ]
