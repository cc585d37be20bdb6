"""Users' own projection backends: running, testing and timing them."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from . import _native, _optional
from ._arrays import Floats, number, real
from ._code import Named
from ._names import name_of, version_of
from ._scenario import ScenarioLike, draft_of

if TYPE_CHECKING:
    from pandas import DataFrame

# It takes `Y`, `A`, `B`, `W` and `nu`, and gives the projection, or ``None`` if it did not converge.
Backend = Callable[[Floats, Floats, Floats, Floats, float], ArrayLike | None]

# The engine keeps an infinite `nu` as this, which would wreck a general solver's scaling.
_NO_BOUND = 1e150


def backend(code: Any, raised: list[BaseException] | None = None) -> Named:
    """With `raised`, the first exception is kept there, and the function is not called again."""
    if not callable(code) or isinstance(code, type):
        raise ValueError(
            f"a backend must be a name or a function of (Y, A, B, W, nu), but is {code!r:.50}"
        )

    def project(Y: Floats, A: Floats, B: Floats, W: Floats, nu: float) -> Floats | None:
        try:
            answer = None if raised else code(Y, A, B, W, nu if nu < _NO_BOUND else math.inf)
            return None if answer is None else real("the answer", answer)
        except _native.ConvergenceError:
            return None
        except BaseException as error:
            if raised is not None:
                raised.append(error)
            raise

    return Named(name_of(code), version_of(code), lambda: project)


@contextmanager
def _first_exception() -> Iterator[list[BaseException]]:
    raised: list[BaseException] = []
    yield raised
    if raised:
        raise raised[0]


@dataclass(frozen=True)
class Conformance:
    """What `conformance` found. It is true if the backend passed."""

    findings: list[tuple[str, str]]
    """Each property that did not hold, with the case."""

    @property
    def passed(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = (f"\n{name}: {case}" for name, case in self.findings)
        return f"{len(self.findings)} finding(s){''.join(lines)}"


def conformance(project: Backend | str, accuracy: float = 1e-6) -> Conformance:
    """Test a backend against what defines a projection, on about 200 seeded problems.

    `accuracy` is the error allowed, relative to the answer's norm.
    """
    if not 0 < number("accuracy", accuracy) < 1:
        raise ValueError(f"accuracy must be above 0 and below 1, but is {accuracy}")
    with _first_exception() as raised:
        tested = project if isinstance(project, str) else backend(project, raised)
        return Conformance(_native.conformance(tested, accuracy))


@dataclass(frozen=True)
class Standings:
    """What `compare_backends` measured. It prints as a table."""

    rows: list[dict[str, Any]]
    """One for each workload and backend. Times are seconds for one projection."""
    table: str

    def to_frame(self) -> DataFrame:
        """The rows. It needs pandas."""
        frame: DataFrame = _optional.pandas().DataFrame(self.rows)
        return frame

    def __repr__(self) -> str:
        return self.table.rstrip()


def compare_backends(
    *backends: Backend, scenario: ScenarioLike | None = None, seconds: float = 0.2
) -> Standings:
    """Time your backends beside dolqr's, on projections recorded from the paper's algorithm.

    They are recorded from `scenario`, or else from four small built-in ones. Each backend gets about
    `seconds` on each, and at least two projections.
    """
    if not 0 <= number("seconds", seconds) <= 3600:
        raise ValueError(f"seconds must be from 0 to 3600, but is {seconds}")
    draft = None if scenario is None else draft_of(scenario, {})
    with _first_exception() as raised:
        entrants = [backend(each, raised) for each in backends]
        rows, table = _native.compare_backends(entrants, draft, seconds)
        return Standings(json.loads(rows), table)
