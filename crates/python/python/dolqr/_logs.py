"""Logs as users hold them: arrays, frames with a time index, or tables whose columns are named."""

import json
import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import _frames, _native, _optional
from ._arrays import Floats, real, whole

OPTIONS = ("time", "time_unit", "resample", "delimiter", "decimal", "shift", "keep_all")


def _each(name: str, given: Any) -> list[Any]:
    """The separate logs in a list or a stack, or else the one."""
    if isinstance(given, list | tuple) and given:
        first = given[0]
        if _frames.has_time_index(first) or real(name, first).ndim == 2:
            return list(given)
    if _frames.has_time_index(given):
        return [given]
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


def _as_list(name: str, given: Any) -> str:
    """Columns as the command line takes them."""
    columns = _columns(name, given)
    if isinstance(columns, str):
        return columns
    return ",".join(f'"{own}"' if isinstance(own, str) else str(own) for own in columns)


def _beside(inputs: Any, signals: Any) -> tuple[Any, int]:
    """One log's inputs with signals as further columns, and how many those are."""
    if _frames.has_time_index(inputs) and _frames.has_time_index(signals):
        joined = _optional.pandas().concat([inputs, signals], axis=1, sort=True)
        return joined, signals.shape[1] if signals.ndim > 1 else 1
    if _frames.has_time_index(inputs) or _frames.has_time_index(signals):
        raise ValueError("either the inputs and the signals have a time index, or neither")
    u, s = (np.atleast_1d(real(*own)) for own in (("inputs", inputs), ("signals", signals)))
    if abs(len(u) - len(s)) > 1:
        raise ValueError(f"inputs has {len(u)} rows, but signals or targets have {len(s)}")
    rows = min(len(u), len(s))
    return np.column_stack([u[:rows], s[:rows]]), s.shape[1] if s.ndim > 1 else 1


def read(
    states: Any, inputs: Any, files: Any, options: dict[str, Any], signals: Sequence[Any] = ()
) -> tuple[_native.Logs, dict[str, str]]:
    """The unbroken stretches, and what messages should call each temporary file.

    Each of `signals` is None, or is given as the inputs are.
    """
    groups, count = [group for group in signals if group is not None], 0
    if files is not None:
        listed = ",".join(_as_list("signals", group) for group in groups)
        return _read(states, inputs, files, {**options, "signals": listed or None})
    for group in groups:
        own, added = _each("inputs", inputs), _each("signals", group)
        if len(own) != len(added):
            raise ValueError(f"inputs has {len(own)} logs, but signals has {len(added)}")
        joined = [_beside(*pair) for pair in zip(own, added, strict=True)]
        inputs, count = [log for log, _ in joined], count + joined[0][1]
    logs, names = _read(states, inputs, None, options)
    return logs.with_signals(count) if count else logs, names


def _read(
    states: Any, inputs: Any, files: Any, options: dict[str, Any]
) -> tuple[_native.Logs, dict[str, str]]:
    given = {
        name: _as_list(name, value) if name == "shift" else str(value)
        for name, value in options.items()
        if value is not None and (name != "keep_all" or value)
    }
    columns: tuple[str | list[str | int], str | list[str | int]]
    if files is not None:
        is_one = isinstance(files, str | os.PathLike) or _frames.is_table(files)
        contents = [
            _frames.table(own) if _frames.is_table(own) else own
            for own in ([files] if is_one else files)
        ]
        columns = _columns("states", states), _columns("inputs", inputs)
    else:
        sides = _each("states", states), _each("inputs", inputs)
        if len(sides[0]) != len(sides[1]):
            raise ValueError(f"states has {len(sides[0])} logs, but inputs has {len(sides[1])}")
        pairs = list(zip(*sides, strict=True))
        timed = [any(map(_frames.has_time_index, pair)) for pair in pairs]
        if not any(timed):
            keep_all = given.pop("keep_all", None) is not None
            if given:
                raise ValueError(f"{next(iter(given))} needs files, or frames with a time index")
            arrays = [(real("states", x), real("inputs", u)) for x, u in pairs]
            return _native.Logs(arrays, keep_all), {}
        if not all(timed):
            raise ValueError("either every log has a time index, or none")
        logs = [_frames.log(*pair) for pair in pairs]
        if any(log[1:] != logs[0][1:] for log in logs):
            raise ValueError("every log must have the same columns, in the same order")
        contents, columns = [log[0] for log in logs], (list(logs[0][1]), list(logs[0][2]))
    with _frames.files(contents) as (paths, names):
        try:
            return _native.Logs.read(paths, *columns, given), names
        except ValueError as error:
            raise ValueError(renamed(str(error), names)) from None


def renamed(text: str, names: dict[str, str]) -> str:
    """A message, or JSON, without the paths of temporary files. Their lines are the frames' rows."""
    for path, name in names.items():
        for written in (json.dumps(path, ensure_ascii=False)[1:-1], path):
            text = text.replace(f"{written}, line", f"{name}, row").replace(written, name)
    return text


def stretches(states: Any, inputs: Any) -> list[tuple[Floats, Floats]]:
    """The parts of one log that are unbroken, with a warning of each break."""
    if not (_frames.has_time_index(states) or _frames.has_time_index(inputs)):
        x, u = real("states", states), real("inputs", inputs)
        return [(x[:, None] if x.ndim == 1 else x, u[:, None] if u.ndim == 1 else u)]
    logs, names = read(states, inputs, None, {})
    parts, notes = logs.stretches()
    for note in notes:
        warnings.warn(renamed(note, names), stacklevel=3)
    return [part for part in parts if len(part[0]) > 1]
