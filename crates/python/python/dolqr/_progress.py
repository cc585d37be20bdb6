"""Progress on standard error, or to the user's own function."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Observer = Callable[[int, int], object]
Progress = bool | Observer | None

_WIDTH = 30


class _Bar:
    def __init__(self, label: str, delay: float) -> None:
        self._label = label
        self._started = time.monotonic()
        self._due = self._started + delay
        self.drawn = False

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if now < self._due and not (self.drawn and done == total):
            return
        self._due, self.drawn = now + 0.1, True
        share = done / total
        bar = ("#" * int(share * _WIDTH)).ljust(_WIDTH, ".")
        sys.stderr.write(f"\r{self._label} [{bar}] {share:4.0%} {now - self._started:.0f} s")
        sys.stderr.flush()


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def observer(progress: Progress, label: str) -> Iterator[Observer]:
    """What to call with the work done and the work in all."""
    if callable(progress):
        yield progress
    elif progress or (progress is None and _is_watched()):
        # A run that is over at once needs no bar, unless one was asked for.
        bar = _Bar(label, delay=0.0 if progress else 0.5)
        try:
            yield bar
        finally:
            if bar.drawn:
                sys.stderr.write("\n")
    else:
        yield lambda _done, _total: None
