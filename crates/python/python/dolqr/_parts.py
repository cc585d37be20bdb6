"""A scenario with a user's own code in it, checked and ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from . import _native
from ._backend import backend
from ._code import located
from ._controller import Guarded, algorithm
from ._environment import environment
from ._gym import Gym, is_environment
from ._names import version_of
from ._progress import Observer
from ._results import Result
from ._scenario import ALGORITHM, BACKEND, LAW, PLANT, ScenarioLike, changed, draft_of


@dataclass(frozen=True)
class Plan:
    """A draft, and the code that stands in for its keys."""

    draft: _native.Draft
    code: dict[str, Any]

    @classmethod
    def of(cls, scenario: ScenarioLike, overrides: Mapping[str, Any]) -> Self:
        code: dict[str, Any] = {}
        return cls(draft_of(scenario, overrides, code), code)

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        code = dict(self.code)
        return type(self)(changed(self.draft, overrides, code), code)

    def is_versioned(self) -> bool:
        """Whether its fingerprint follows all of its code, as far as the versions that the user gave do."""
        parts = (
            part.controller if isinstance(part, Guarded) else part for part in self.code.values()
        )
        return all(version_of(part) is not None for part in parts)

    def without_gym_settings(self) -> Self | None:
        """The same, with the fingerprint that release 0.2.0 gave it. ``None`` unless the plant is a `Gym`."""
        plant = self.code.get(PLANT)
        plant = Gym(plant) if is_environment(plant) else plant
        if not isinstance(plant, Gym):
            return None
        return type(self)(self.draft, {**self.code, PLANT: plant._without_settings()})

    def resolve(self) -> _native.Scenario:
        draft, code, surroundings = self.draft, self.code, None
        if PLANT in code or LAW in code:
            draft, surroundings = environment(draft, code.get(PLANT), code.get(LAW))
        return draft.resolve(
            algorithm(code[ALGORITHM]) if ALGORITHM in code else None,
            backend(code[BACKEND]) if BACKEND in code else None,
            surroundings,
        )


def simulate(
    scenario: _native.Scenario,
    threads: int | None,
    observe: Observer | None,
    folder: Path | None = None,
    resume: bool = False,
    earlier: dict[str, Result] | None = None,
) -> str:
    """The results as JSON. An exception in a user's code comes back with its `Fault`."""
    try:
        return scenario.run(threads, folder, resume, observe)
    except _native.PartFailed as error:
        failure = error.args
    # Out here, the user's exception keeps its own context.
    raise located(failure, earlier or {})
