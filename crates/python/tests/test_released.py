"""The Python API of each release still holds. Later releases may add to it.

`fixtures/RELEASE/api.json` is what `describe` gave for that release's package. To pin a new one, run
``python test_released.py > fixtures/RELEASE/api.json`` with it installed.
"""

import ast
import dataclasses
import inspect
import json
import textwrap
from pathlib import Path

import pytest

import dolqr

FIXTURES = Path(__file__).parent / "fixtures"
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# What a class does with Python's own syntax, and how a notebook shows it.
PROTOCOLS = ("__getitem__", "__iter__", "__len__", "_repr_html_")


def parameters(function):
    """Each as ``name KIND``, and then its default if it has one."""
    return [
        f"{each.name} {each.kind.name}"
        + ("" if each.default is each.empty else f" {each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def assigned(function):
    """The attributes that a method sets on ``self``."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError):
        return []
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    ]


def members(kind):
    """Methods with their parameters. Fields, properties and other attributes are all read alike."""
    found = {}
    for base in reversed(kind.__mro__):
        if not base.__module__.startswith("dolqr"):
            continue
        data = [*inspect.get_annotations(base), *assigned(vars(base).get("__init__"))]
        found |= dict.fromkeys(data, "attribute")
        for name, value in vars(base).items():
            is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
            found[name] = parameters(getattr(kind, name)) if is_method else "attribute"
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in PROTOCOLS}


def describe():
    """Every public name, with members under dotted names."""
    api = {}
    for name in dolqr.__all__:
        value = getattr(dolqr, name)
        if not inspect.isclass(value):
            api[name] = parameters(value) if callable(value) else "attribute"
            continue
        api[name] = "class" if issubclass(value, BaseException) else parameters(value)
        for base in value.__mro__[1:-1]:
            if base.__name__ in ("Mapping", "Sequence") or issubclass(base, BaseException):
                api[f"{name}({base.__name__})"] = "base"
        if dataclasses.is_dataclass(value):
            api |= {f"{name}[{field.name}]": "field" for field in dataclasses.fields(value)}
        api |= {f"{name}.{member}": what for member, what in members(value).items()}
    return api


def breaks(released, found):
    """Why a call that suited the `released` parameters may not suit those that are `found`."""
    old, new = ([each.split(" ", 2) for each in given] for given in (released, found))
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in new]:
                yield f"*{name} is gone"
            continue
        now = next((each for each in new if each[0] == name), None)
        if now is None:
            yield f"{name} is gone"
        elif now[1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {now[1]}"
        elif kind in BY_POSITION and new.index(now) != place:
            yield f"{name} has moved"
        elif default and now[2:] != default:
            yield f"{name} has lost its default"
    for name, kind, *default in new:
        if not (default or kind.startswith("VAR_") or name in [each[0] for each in old]):
            yield f"{name} is new and required"


# The API of 0.1.0 is a part of that of 0.2.0.
@pytest.mark.parametrize("release", ["0.2.0"])
def test_every_public_name_and_parameter_of_the_release_holds(release):
    released, found = json.loads((FIXTURES / release / "api.json").read_text()), describe()
    problems = []
    for name, was in released.items():
        now = found.get(name)
        if isinstance(was, list) and isinstance(now, list):
            problems += [f"{name}: {cause}" for cause in breaks(was, now)]
        elif now != was:
            problems.append(f"{name} was {was}, and is {now}")
    assert released
    assert problems == []


@pytest.mark.parametrize(
    ("later", "holds"),
    [
        (lambda a, b=1, *, c=2, **rest: 0, True),
        (lambda a=0, b=1, d=3, *, e=4, c=2, **more: 0, True),
        (lambda a, d=3, b=1, *, c=2, **rest: 0, False),
        (lambda a, *, b=1, c=2, **rest: 0, False),
        (lambda z, b=1, *, c=2, **rest: 0, False),
        (lambda a, b=5, *, c=2, **rest: 0, False),
        (lambda a, b=1, *, c, **rest: 0, False),
        (lambda a, b=1, *, c=2, d, **rest: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
    ],
)
def test_additions_are_told_from_breaks(later, holds):
    released = parameters(lambda a, b=1, *, c=2, **rest: 0)
    assert (not list(breaks(released, parameters(later)))) == holds


@pytest.mark.parametrize(
    ("short", "value", "table", "key"),
    [
        ("algorithm", "fixed", "controller", "algorithm"),
        ("backend", "dykstra", "controller", "backend"),
        ("input_min", [-9], "controller", "input_min"),
        ("input_max", [9], "controller", "input_max"),
        ("input_scale", [2], "controller", "input_scale"),
        ("prior", {"A": 0.5, "B": [0.2, 1], "weight": 5}, "controller", "prior"),
        ("target", [1, 2], "costs", "target"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_short_names_of_overrides_hold(scenario, short, value, table, key):
    scenario |= {"horizon": 20, "trials": 1}
    spelt_out = {**scenario, table: {**scenario[table], key: value}}
    found = dolqr.run(scenario, **{short: value}).scenario
    assert found == dolqr.run(spelt_out).scenario != dolqr.run(scenario).scenario


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(what)}" for name, what in describe().items())
    print("{\n" + ",\n".join(lines) + "\n}")
