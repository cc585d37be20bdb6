"""The Riccati gain of a model, and a model from data."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _logs, _native
from ._arrays import Floats, number, real
from ._scenario import StrPath

Columns = str | int | Sequence[str | int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Lqr:
    """The optimal controller over an infinite horizon."""

    K: Floats
    """The gain, for ``u = +K x``: minus that of MATLAB and python-control."""
    P: Floats
    """The stabilising solution of the Riccati equation. The least cost per step is ``tr(P W)``."""
    continuous: bool = False
    """Whether the continuous-time problem was solved."""
    dt: float | None = None
    """The step at which a continuous-time model was sampled."""


def lqr(
    A: ArrayLike | None = None,
    B: ArrayLike | None = None,
    Q: ArrayLike = 1.0,
    R: ArrayLike = 1.0,
    N: ArrayLike = 0.0,
    *,
    dt: float | None = None,
    continuous: bool | None = None,
    file: StrPath | None = None,
    variables: Mapping[str, str] | None = None,
) -> Lqr:
    """The best gain for ``x' = A x + B u`` under the cost ``x'Qx + u'Ru + 2 x'Nu``.

    A number stands for that multiple of the identity. `Q` and `R` may be singular. With `dt`, `A` and
    `B` are in continuous time and are sampled at that step. With `continuous` alone, the
    continuous-time problem is solved. `file` gives all the matrices instead, as for ``dolqr lqr``, and
    `variables` chooses among its own, as in ``{"A": "Ad"}``.
    """
    given = {"A": A, "B": B, "Q": Q, "R": R, "N": N}
    source: StrPath | tuple[Floats, ...]
    if file is not None:
        weights = [(real("Q", Q), 1), (real("R", R), 1), (real("N", N), 0)]
        if A is not None or B is not None or any(w.ndim or w != usual for w, usual in weights):
            raise ValueError("give either matrices or a file, not both")
        source = file
    elif A is None or B is None or variables is not None:
        raise ValueError("give A and B, or a file; variables needs a file")
    else:
        source = tuple(real(name, matrix) for name, matrix in given.items())
    if isinstance(dt, bool | np.bool_):
        # python-control marks by True a model that is sampled at a step that is not given.
        if not dt or continuous:
            raise ValueError("dt must be a step; for a discrete-time model, leave it out")
        dt, continuous = None, False
    gain, value, is_continuous, step, notes = _native.lqr(
        source,
        None if continuous is None else bool(continuous),
        None if dt is None else number("dt", dt),
        [(str(key), str(name)) for key, name in (variables or {}).items()],
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Lqr(K=gain, P=value, continuous=is_continuous, dt=step)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The least-squares fit of ``x' = A x + B u + E s + intercept + w``."""

    A: Floats
    B: Floats
    W: Floats
    """The covariance of the residuals."""
    intercept: Floats
    """Zero unless it was fitted."""
    K0: Floats | None
    """A gain that stabilises the model with ``u = +K0 x``, if the data vouch for one."""
    standard_errors: dict[str, Floats]
    """Of ``A``, ``B`` and, if it was fitted, ``intercept``."""
    transitions: int
    """How many pairs of consecutive steps the logs have."""
    held_out: dict[str, Any] | None
    """The ``rms_error`` of a fit to the first 80% on the rest, beside the ``no_change_rms_error``."""
    lags: int = 0
    """How many past steps of the states and inputs follow the present states in ``x``."""
    dt: float | None = None
    """The step of the files in seconds, if it is known."""
    time: tuple[dict[str, Any], ...] = ()
    """For each ``file``, the ``column`` and ``unit`` taken for time, and a ``description``."""
    splits: tuple[dict[str, Any], ...] = ()
    """The ``file``, ``line`` and ``cause`` of each gap."""
    state_names: tuple[str, ...] = ()
    """From the files' headings."""
    input_names: tuple[str, ...] = ()
    Q: Floats | None = None
    """With `R`, the costs that `K0` is meant for: the inverse square of each column's range."""
    R: Floats | None = None
    second_moment: Floats | None = None
    """The mean of ``[x; u] [x; u]'``, about its mean if `intercept` was fitted. A prior uses it."""
    E: Floats | None = None
    """The effect of the measured signals, if there are any."""
    signal_names: tuple[str, ...] = ()


def model_of(fit: dict[str, Any], **about: Any) -> Model:
    """From the native module's JSON."""
    names = ("A", "B", "W", "Q", "R", "intercept", "second_moment")
    matrices: dict[str, Any] = {name: np.array(fit[name]) for name in names}
    return Model(
        **matrices,
        K0=None if fit["K0"] is None else np.array(fit["K0"]),
        E=np.array(fit["E"]) if "E" in fit else None,
        standard_errors={
            name: np.array(errors) for name, errors in fit["standard_errors"].items() if errors
        },
        transitions=fit["transitions"],
        held_out=fit["held_out"],
        lags=fit["lags"],
        **about,
    )


def identify(
    states: ArrayLike | Columns,
    inputs: ArrayLike | Columns,
    *,
    files: StrPath | ArrayLike | Iterable[StrPath | ArrayLike] | None = None,
    signals: ArrayLike | Columns | None = None,
    intercept: bool = False,
    lags: int | Literal["auto"] = 0,
    time: str | int | None = None,
    time_unit: str | None = None,
    resample: float | str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    shift: Columns | None = None,
    keep_all: bool = False,
) -> Model:
    """Fit a model to logs, as ``dolqr identify`` does.

    `states` and `inputs` have a row for each step, and the last row of `inputs` may be left out. If they
    are pandas' frames or series with a time index, that gives `dt` and the gaps. Give lists of them for
    separate logs. With `files`, which may also be frames or record arrays, they are instead those
    tables' columns or tags, by name or by number from 1. `signals` are measured, as the weather is, and
    are given as `inputs` are. `lags` also fits past steps. The options after it are the command's,
    and but for `keep_all` need `files` or a time index.
    """
    options = {
        "time": time,
        "time_unit": time_unit,
        "resample": resample,
        "delimiter": delimiter,
        "decimal": decimal,
        "shift": shift,
        "keep_all": keep_all,
    }
    logs, names = _logs.read(states, inputs, files, options, [signals])
    try:
        reading = json.loads(_logs.renamed(logs.identify(bool(intercept), str(lags)), names))
    except ValueError as error:
        raise ValueError(_logs.renamed(str(error), names)) from None
    for note in reading["warnings"]:
        warnings.warn(note, stacklevel=2)
    lists = ("time", "splits", "state_names", "input_names", "signal_names")
    return model_of(
        reading["model"], dt=reading["dt"], **{key: tuple(reading[key]) for key in lists}
    )
