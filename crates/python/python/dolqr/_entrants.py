"""The runs of a comparison, each as the overrides that set it apart."""

from collections.abc import Iterable, Mapping
from typing import Any

from ._controller import Controller, ControllerType, Guarded
from ._names import name_of

Entrant = str | ControllerType | Guarded | Mapping[str, Any]
Entrants = str | Iterable[Entrant] | Mapping[str, Entrant]


def entrants(algorithms: Entrants) -> dict[str, dict[str, Any]]:
    """Each entrant's overrides, by its name, which no two may share."""
    if isinstance(algorithms, Mapping):
        listed = [{**_overrides(each), "label": label} for label, each in algorithms.items()]
    elif isinstance(algorithms, Iterable):
        given = algorithms.split(",") if isinstance(algorithms, str) else algorithms
        listed = [_overrides(each) for each in given]
    else:
        listed = []
    if not listed:
        raise ValueError(
            f"algorithms must be a list of at least one name, but is {algorithms!r:.50}"
        )
    named: dict[str, dict[str, Any]] = {}
    for overrides in listed:
        name = _name(overrides)
        if named.setdefault(name, overrides) is not overrides:
            example = {"first": name, "second": {"algorithm": name, "KEY": "VALUE"}}
            raise ValueError(f"two algorithms are named {name}: label each, as in {example}")
    return named


def _overrides(entrant: Any) -> dict[str, Any]:
    if isinstance(entrant, Mapping):
        return dict(entrant)
    is_code = callable(entrant) or isinstance(entrant, Controller | Guarded)
    if not is_code and isinstance(entrant, tuple | list | None):
        raise ValueError(
            f"an algorithm must be a name, a subclass of dolqr.Controller or a dict of settings, but is "
            f"{entrant!r:.50}"
        )
    return {"algorithm": entrant if is_code else str(entrant).strip()}


def _name(overrides: dict[str, Any]) -> str:
    if "label" in overrides:
        if not isinstance(label := overrides["label"], str):
            raise ValueError(f"a label must be a string, but is {label!r:.50}")
        return label
    if (algorithm := overrides.get("algorithm")) is None:
        raise ValueError(f"the settings {overrides!r:.80} need a label or an algorithm")
    return algorithm if isinstance(algorithm, str) else name_of(algorithm)
