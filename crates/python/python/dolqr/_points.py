"""The points of a grid, in words and in pickles."""

from __future__ import annotations

import functools
import pickle
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ._names import name_of


def shown(value: Any) -> str:
    """A value of a grid on one line."""
    is_code = callable(value) and not hasattr(value, "A")
    return " ".join(
        (name_of(value) if is_code or hasattr(value, "controller") else str(value)).split()
    )


def describe(point: Mapping[str, Any]) -> str:
    """A point of a grid on one line."""
    texts = {key: shown(value) for key, value in point.items()}
    return ", ".join(f"{key}={text:.40}{'...' * (len(text) > 40)}" for key, text in texts.items())


def briefly(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each point described, with a label standing for the settings that go with it."""
    own = of_labels(points)
    described = []
    for point in points:
        label = point.get("label")
        rest = describe({key: it for key, it in point.items() if label is None or key not in own})
        described.append(", ".join(filter(None, [label, rest])))
    return described


def of_labels(points: Sequence[Mapping[str, Any]]) -> set[str]:
    """The keys that no label has two values of, so that the label says all of them."""
    seen: dict[tuple[str, str], str] = {}
    varying = set()
    for point in (point for point in points if point.get("label") is not None):
        for key, value in point.items():
            if seen.setdefault((point["label"], key), shown(value)) != shown(value):
                varying.add(key)
    return {key for _, key in seen} - varying


class _Remade:
    """Pickles as a python-control ``StateSpace``, which itself holds functions that do not pickle."""

    def __init__(self, kind: type, system: Any) -> None:
        names = {
            key: getattr(system, f"{key[:-1]}_labels") for key in ("states", "inputs", "outputs")
        }
        self._make = functools.partial(kind, name=system.name, **names)
        self._arguments = system.A, system.B, system.C, system.D, system.dt

    def __reduce__(self) -> tuple[Any, ...]:
        return self._make, self._arguments


def picklable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: picklable(item) for key, item in value.items()}
    kind = getattr(sys.modules.get("control"), "StateSpace", None)
    if kind and isinstance(value, kind):
        return _Remade(kind, value)
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        # Such as a lambda. The results are worth more than the code, so its name stands in.
        return shown(value)
    return value
