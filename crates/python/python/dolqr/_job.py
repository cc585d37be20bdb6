"""One point of a sweep, packed so that it runs in any process on any machine."""

import json
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native
from ._parts import Plan, simulate
from ._progress import Observer

# The keys whose strings may name files.
_FILE_KEYS = {
    *("file", "edges", "matrix", "A", "B", "C", "W", "Q", "R", "K0", "K"),
    *("sensor_noise", "offset", "initial_state", "state_limit", "amplitude", "values"),
    *("target", "input_min", "input_max", "input_scale", "prior", "second_moment"),
    *(
        "E",
        "G",
        "load_mean",
        "load_noise",
        "resolution",
        "price",
        "signals",
        "output_min",
        "output_max",
    ),
    *("u0", "input_rate", "shared_max", "shared_cost", "arcs"),
}


def _rename_files(value: Any, rename: Callable[[str], str], key: str = "") -> Any:
    if isinstance(value, dict) and key != "variables":
        return {name: _rename_files(item, rename, name) for name, item in value.items()}
    if isinstance(value, list) and key in ("regimes", "variants", "changes"):
        return [_rename_files(item, rename) for item in value]
    return rename(value) if isinstance(value, str) and key in _FILE_KEYS else value


@dataclass(frozen=True, repr=False)
class Job:
    """A scenario with the contents of the files that it names, and any code of the user's."""

    scenario: str
    files: dict[str, bytes]
    code: dict[str, Any]
    fingerprint: str
    version: str

    @classmethod
    def pack(cls, plan: Plan, fingerprint: str, contents: dict[Path, bytes]) -> "Job":
        """`contents` holds the files read so far, which the jobs of one sweep share."""
        draft = plan.draft
        files: dict[str, bytes] = {}

        def include(text: str) -> str:
            path, part = draft.folder() / text, ""
            # As in the readers, FILE:NAME picks a variable or a sheet, unless a file is so named.
            if ":" in text and not os.path.exists(path):  # noqa: PTH110 (a literal may be too long for `Path`)
                file, name = text.rsplit(":", 1)
                path, part = draft.folder() / file, f":{name}"
            if path not in contents:
                try:
                    contents[path] = path.read_bytes()
                except (OSError, ValueError):
                    # The scenario has been checked, so this is a MATLAB literal or an unused key.
                    return text
            name = f"input{len(files)}{path.suffix}"
            files[name] = contents[path]
            return name + part

        scenario = _rename_files(json.loads(draft.value()), include)
        return cls(json.dumps(scenario), files, plan.code, fingerprint, _native.VERSION)


def work(job: Job, threads: int, observe: Observer | None = None) -> str:
    """The results of a job, as JSON."""
    if job.version != _native.VERSION:
        raise RuntimeError(f"a worker has dolqr {_native.VERSION}, but the sweep has {job.version}")
    with tempfile.TemporaryDirectory(prefix="dolqr-") as folder:
        for name, content in job.files.items():
            (Path(folder) / name).write_bytes(content)
        scenario = Plan(_native.Draft(job.scenario, folder), job.code).resolve()
    if scenario.fingerprint() != job.fingerprint:
        raise RuntimeError(
            "an input file changed while the sweep was starting, or a worker has other code"
        )
    return simulate(scenario, threads, observe)
