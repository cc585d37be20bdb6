"""A scenario with a user's own code in it, checked and ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from . import _native
from ._backend import backend
from ._controller import algorithm
from ._environment import environment
from ._gym import Gym, is_environment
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

    def running(self, entrant: Any) -> Self:
        """The same, under another algorithm."""
        code = dict(self.code)
        return type(self)(changed(self.draft, {ALGORITHM: entrant}, code), code)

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
