"""pandas' frames and NumPy's record arrays, as files for the one reader of tables."""

import datetime
import functools
import hashlib
import io
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import real

Field = tuple[str, NDArray[Any]]

# A capital T is more often a temperature.
_NAMES_TIME = re.compile(r"t(\W.*|_.*)?|(?i:(time|timestamp|elapsed|seconds)(\W.*|_.*)?)")


def _is_pandas(value: Any) -> bool:
    return hasattr(value, "to_numpy") and hasattr(value, "iloc")


def is_table(value: Any) -> bool:
    """Whether it is a frame, a series or a record array."""
    return _is_pandas(value) or (isinstance(value, np.ndarray) and value.dtype.names is not None)


def _is_time(field: Field) -> bool:
    return field[1].dtype.kind in "Mm" or _NAMES_TIME.fullmatch(field[0]) is not None


def _column(values: Any) -> NDArray[Any]:
    """Numbers, times or text, which NumPy saves without pickling."""
    inner = getattr(values, "array", None)
    if hasattr(inner, "to_timestamp"):
        return np.asarray(values.array.to_timestamp())
    if getattr(inner, "tz", None) is not None:
        return np.asarray(values.array.tz_convert(None))
    array = np.asarray(values)
    if array.dtype.kind != "O":
        return array
    if array.size and type(array.flat[0]) is datetime.date:
        return array.astype("datetime64[D]")
    text = (
        np.where(np.asarray(values.isna()), "", array.astype(str)) if inner is not None else array
    )
    try:
        return np.where(text == "", "nan", text).astype(np.float64)
    except (TypeError, ValueError):
        return text.astype(str)


def _index(value: Any) -> list[Field]:
    """The levels of a frame's index, but for a mere count of its rows."""
    if not _is_pandas(value):
        return []
    levels = [value.index.get_level_values(level) for level in range(value.index.nlevels)]
    columns = [(level.name, _column(level)) for level in levels]
    return [
        ("time" if name is None else str(name), column)
        for name, column in columns
        if name is not None or column.dtype.kind in "Mm"
    ]


def _columns(value: Any) -> list[Field]:
    if not _is_pandas(value):
        return [(name, _column(value[name])) for name in value.dtype.names]
    if value.ndim == 1:
        return [("value" if value.name is None else str(value.name), _column(value))]
    names = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in value.columns
    ]
    return [(name, _column(value.iloc[:, at])) for at, name in enumerate(names)]


def has_time_index(value: Any) -> bool:
    return any(map(_is_time, _index(value)))


def has_time(value: Any) -> bool:
    """Whether it is a table with an index or a column of time."""
    return is_table(value) and any(map(_is_time, _index(value) + _columns(value)))


def _distinct(names: Sequence[str]) -> list[str]:
    return [
        f"{name} ({at + 1})" if name in names[:at] or not name else name
        for at, name in enumerate(names)
    ]


def _saved(fields: Sequence[Field]) -> bytes:
    names = _distinct([name for name, _ in fields])
    types = [(name, own.dtype, own.shape[1:]) for name, (_, own) in zip(names, fields, strict=True)]
    records, file = np.zeros(len(fields[0][1]), dtype=types), io.BytesIO()
    for name, (_, column) in zip(names, fields, strict=True):
        records[name] = column
    version = (1, 0) if all(name.isascii() for name in names) and len(names) < 500 else (3, 0)
    np.lib.format.write_array(file, records, version=version, allow_pickle=False)
    return file.getvalue()


def table(value: Any) -> bytes:
    """An ``.npy`` file of a table. Its index comes last, so that columns keep their numbers."""
    return _saved(_columns(value) + _index(value))


def log(states: Any, inputs: Any) -> tuple[bytes, list[str], list[str]]:
    """A file of states and inputs of which some have a time index, and the names of each."""

    def signals(name: str, value: Any) -> list[Field]:
        if _is_pandas(value):
            return _columns(value)
        array = real(name, value)
        return [
            (f"{name[:-1]} {at + 1}", own) for at, own in enumerate(array.reshape(len(array), -1).T)
        ]

    fields = [signals("states", states), signals("inputs", inputs)]
    clocks = [next(filter(_is_time, _index(value)), None) for value in (states, inputs)]
    heading, times = clocks[0] or clocks[1] or ("time", np.zeros(0))
    names = _distinct([heading, *(name for part in fields for name, _ in part)])[1:]
    columns, count = [column for part in fields for _, column in part], len(fields[0])
    if not count or not fields[1]:
        raise ValueError("states and inputs must each have a column")
    steps, acts = len(columns[0]), len(columns[-1])
    if None in clocks and (steps - acts not in (0, 1) or len(times) != steps):
        raise ValueError(
            f"states has {steps} rows and inputs has {acts}: give both a time index, or as many rows"
        )
    own = [
        times[:rows] if clock is None else clock[1]
        for clock, rows in zip(clocks, (steps, acts), strict=True)
    ]
    kinds = {clock.dtype.kind for clock in own}
    if len(kinds) > 1 and kinds & {"M", "m"}:
        raise ValueError("states and inputs must have the same kind of time index")
    if steps - acts in (0, 1) and np.array_equal(own[0][:acts], own[1], equal_nan=True):
        # The last input leads nowhere.
        padded = [np.concatenate([column, column[-1:]])[:steps] for column in columns]
        file = _saved([(heading, times), *zip(names, padded, strict=True)])
    else:
        tags = np.repeat(names, [len(column) for column in columns])
        stamps = np.concatenate([own[at >= count] for at in range(len(columns))])
        file = _saved([(heading, stamps), ("tag", tags), ("value", np.concatenate(columns))])
    return file, names[:count], names[count:]


@contextmanager
def files(contents: Sequence[Any]) -> Iterator[tuple[list[Any], dict[str, str]]]:
    """A path in place of any bytes, and what messages should call each of those."""
    if not any(isinstance(content, bytes) for content in contents):
        yield list(contents), {}
        return
    with tempfile.TemporaryDirectory(prefix="dolqr-") as folder:
        paths, names = list(contents), {}
        for at, content in enumerate(contents):
            if isinstance(content, bytes):
                paths[at] = Path(folder) / f"{at}.npy"
                paths[at].write_bytes(content)
                names[str(paths[at])] = f"log {at + 1}"
        yield paths, names


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="dolqr-")


def kept(value: Any) -> Path:
    """A file of a table that lasts as long as this process, since a scenario is read later."""
    content = table(value)
    path = Path(_folder().name) / f"table-{hashlib.sha256(content).hexdigest()[:16]}.npy"
    if not path.exists():
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(content)
        Path(file.name).replace(path)
    return path
