"""Times dolqr's projection from Python against CVXPY with SCS, and against Dykstra in NumPy.

    cargo xtask bench                 # writes results/bench/workloads.json
    pip install . cvxpy
    python crates/bench/peers.py

Every solver gets the same consecutive points, one thread, and its own warm start. Setting up is not
timed. Each is timed at the loosest tolerance at which its worst error against the references meets the
accuracy asked for. A solver that is not installed is left out.
"""

import argparse
import importlib.metadata
import importlib.util
import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

# These are read when NumPy and SCS load.
os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
)

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Solve = Callable[[Floats], Floats]

FORMAT = 1
TOLERANCES = [10 ** (-half_digits / 2) for half_digits in range(4, 27)]
DYKSTRA_ITERATIONS = 20_000
BASELINE = "CVXPY, SCS"


@dataclass(frozen=True)
class Workload:
    name: str
    A: Floats
    B: Floats
    W: Floats
    nu: float
    points: Floats
    references: Floats

    @property
    def size(self) -> int:
        return int(self.points.shape[-1])

    def error(self, answers: Floats) -> float:
        """The worst Frobenius error, relative to the reference."""
        gaps = np.linalg.norm(answers - self.references, axis=(1, 2))
        return float(np.max(gaps / np.linalg.norm(self.references, axis=(1, 2))))


Solver = Callable[[Workload, float], Solve]


def cvxpy_scs(workload: Workload, tolerance: float) -> Solve:
    """The point is a parameter, so CVXPY compiles the problem once."""
    import cvxpy as cp

    d, n, model = len(workload.A), workload.size, np.hstack([workload.A, workload.B])
    sigma, point = cp.Variable((n, n), PSD=True), cp.Parameter((n, n))
    # Both triangles would give SCS each equation twice.
    balance = (sigma[:d, :d] - model @ sigma @ model.T - workload.W)[np.triu_indices(d)]
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(sigma - point)), [balance == 0, cp.trace(sigma) <= workload.nu]
    )

    def project(value: Floats) -> Floats:
        point.value = value
        problem.solve(
            solver=cp.SCS, warm_start=True, enforce_dpp=True, eps_abs=tolerance, eps_rel=tolerance
        )
        return np.full((n, n), np.nan) if sigma.value is None else np.array(sigma.value)

    project(workload.points[0])
    return lambda points: np.array([project(value) for value in points])


def numpy_dykstra(workload: Workload, tolerance: float) -> Solve:
    """Alternates between the equations and the cone cut by the trace, keeping its correction."""
    d, n, model = len(workload.A), workload.size, np.hstack([workload.A, workload.B])
    equations = np.kron(np.eye(d, n), np.eye(d, n)) - np.kron(model, model)
    inverse, correction = np.linalg.pinv(equations), np.zeros((n, n))

    def on_cone(matrix: Floats) -> Floats:
        values, vectors = np.linalg.eigh(matrix)
        shift = max(0.0, np.max((np.cumsum(values[::-1]) - workload.nu) / np.arange(1, n + 1)))
        return np.asarray((vectors * np.maximum(values - shift, 0)) @ vectors.T)

    def project(point: Floats) -> Floats:
        for _ in range(DYKSTRA_ITERATIONS):
            answer = on_cone(point + correction)
            step = inverse @ (workload.W.ravel() - equations @ answer.ravel())
            correction[...] += step.reshape(n, n)
            if np.linalg.norm(step) <= tolerance * np.linalg.norm(answer):
                break
        return answer

    return lambda points: np.array([project(point) for point in points])


def dolqr_stack(workload: Workload, tolerance: float) -> Solve:
    import dolqr

    return dolqr.Projector(
        workload.A, workload.B, workload.W, workload.nu, tolerance=tolerance
    ).project


def dolqr_singly(workload: Workload, tolerance: float) -> Solve:
    project = dolqr_stack(workload, tolerance)
    return lambda points: np.array([project(point) for point in points])


# Each solver, with the packages that it needs.
SOLVERS: dict[str, tuple[Solver, list[str]]] = {
    BASELINE: (cvxpy_scs, ["cvxpy", "scs"]),
    "NumPy, Dykstra": (numpy_dykstra, ["numpy"]),
    "dolqr, one matrix a call": (dolqr_singly, ["dolqr"]),
    "dolqr, one stack": (dolqr_stack, ["dolqr"]),
}


@dataclass(frozen=True)
class Timing:
    tolerance: float
    error: float
    seconds: float | None
    """For each projection; none if the accuracy was not reached."""


def attempt(solver: Solver, workload: Workload, tolerance: float) -> tuple[float, float]:
    """The error and the seconds of one pass by a new solver, which has seen none of the answers."""
    solve = solver(workload, tolerance)
    started = time.perf_counter()
    try:
        answers = solve(workload.points)
    except RuntimeError:
        return math.inf, 0.0
    seconds = time.perf_counter() - started
    return workload.error(answers), seconds


def measure(solver: Solver, workload: Workload, accuracy: float, repeats: int) -> Timing:
    nearest = Timing(TOLERANCES[0], math.inf, None)
    for tolerance in TOLERANCES:
        error, _ = attempt(solver, workload, tolerance)
        if error <= accuracy:
            seconds = float(
                np.median([attempt(solver, workload, tolerance)[1] for _ in range(repeats)])
            )
            return Timing(tolerance, error, seconds / len(workload.points))
        if error < nearest.error:
            nearest = Timing(tolerance, error, None)
    return nearest


def rows(workload: Workload, timings: dict[str, Timing]) -> Iterator[list[str]]:
    baseline = timings[BASELINE].seconds if BASELINE in timings else None
    for name, timing in timings.items():
        yield [
            f"{workload.name}, size {workload.size}, {len(workload.points)} points",
            name,
            f"{timing.tolerance:.0e}",
            f"{timing.error:.1e}",
            "accuracy not reached" if timing.seconds is None else f"{timing.seconds * 1e6:,.2f}",
            f"{baseline / timing.seconds:,.1f}" if baseline and timing.seconds else "-",
        ]


def read(path: Path, names: list[str], sizes: list[int]) -> list[Workload]:
    stored = json.loads(path.read_text("utf-8"))
    if stored["format"] != FORMAT:
        raise ValueError(f"it has format {stored['format']}, but this script reads format {FORMAT}")
    chosen = [
        each for each in stored["workloads"] if each["name"] in names and each["size"] in sizes
    ]
    if not chosen:
        present = ", ".join(f"{each['name']} at {each['size']}" for each in stored["workloads"])
        raise ValueError(f"it has no such workload, only {present}")
    matrices = ("A", "B", "W", "points", "references")
    return [
        Workload(
            name=each["name"],
            nu=each["nu"],
            **{key: np.array(each[key], float) for key in matrices},
        )
        for each in chosen
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", nargs="?", type=Path, default=Path("results/bench/workloads.json"))
    parser.add_argument(
        "--workloads", nargs="+", default=["paper"], metavar="NAME", help="default: paper"
    )
    parser.add_argument("--sizes", nargs="+", type=int, default=[6], metavar="N", help="default: 6")
    parser.add_argument(
        "--accuracy", type=float, default=1e-6, help="worst relative error; default: 1e-6"
    )
    parser.add_argument(
        "--repeats", type=int, default=5, help="passes to take the median of; default: 5"
    )
    options = parser.parse_args()
    if options.repeats < 1 or not options.accuracy > 0:
        parser.error("--repeats and --accuracy must be positive")
    try:
        workloads = read(options.file, options.workloads, options.sizes)
    except FileNotFoundError:
        parser.error(f"{options.file} does not exist: `cargo xtask bench` writes it")
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"{options.file} cannot be used: {error}")

    solvers: dict[str, Solver] = {}
    versions: dict[str, str] = {}
    for name, (solver, packages) in SOLVERS.items():
        if all(importlib.util.find_spec(package) for package in packages):
            solvers[name] = solver
            versions |= {package: importlib.metadata.version(package) for package in packages}
        else:
            print(f"left out: {name}, which needs {' and '.join(packages)}", file=sys.stderr)

    heads = [
        "Workload",
        "Solver",
        "Tolerance",
        "Worst error",
        "µs per projection",
        "Speed over CVXPY",
    ]
    table = [heads, ["---"] * 2 + ["---:"] * 4]
    for workload in workloads:
        timings = {}
        for name, solver in solvers.items():
            print(f"{workload.name} at size {workload.size}: {name}", file=sys.stderr)
            timings[name] = measure(solver, workload, options.accuracy, options.repeats)
        table += rows(workload, timings)
    text = "".join(f"| {' | '.join(row)} |\n" for row in table)
    text += f"\nOne thread; the median of {options.repeats} passes; errors of at most {options.accuracy:g}. "
    text += ", ".join(f"{package} {version}" for package, version in versions.items()) + ".\n"
    print(text, end="")
    options.file.with_name("peers.md").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
