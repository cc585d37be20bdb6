import importlib.metadata
import importlib.resources
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dolqr


def test_the_wheel_is_abi3_typed_and_needs_only_numpy():
    wheel = importlib.metadata.distribution("dolqr")
    assert [need for need in wheel.requires if "extra ==" not in need] == ["numpy>=1.24"]
    assert "-abi3-" in wheel.read_text("WHEEL")
    assert wheel.version == dolqr.__version__
    assert (importlib.resources.files("dolqr") / "py.typed").is_file()


def test_the_stubs_match_the_native_module():
    command = [sys.executable, "-m", "mypy.stubtest", "--ignore-missing-stub", "dolqr._native"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_examples_of_the_manual_run(root):
    blocks = re.findall(
        r"```python\n(.*?)```", (root / "docs/python.md").read_text("utf-8"), re.DOTALL
    )
    assert len(blocks) >= 5
    Path("manual.py").write_text("\n".join(blocks), "utf-8")
    # As in a notebook, this is __main__ but has no file for Dask's workers to run again.
    code = "exec(open('manual.py', encoding='utf-8').read()); print(client.status)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("closed\n")


def test_the_benchmark_of_peers_holds_every_solver_to_the_accuracy(root):
    model = {"A": 0.2 * np.eye(3), "B": 0.3 * np.eye(3), "W": np.eye(3), "nu": 75.0}
    draws = np.random.default_rng(0).uniform(size=(3, 6))
    points = np.array([np.diag(np.repeat([1, 0], 3) - 2 * draw) + 0.05 for draw in draws])
    references = dolqr.Projector(**model, tolerance=1e-13).project(points)
    workload = {"name": "paper", "size": 6, **model, "points": points, "references": references}
    Path("loads.json").write_text(
        json.dumps({"format": 1, "workloads": [workload]}, default=np.ndarray.tolist)
    )
    command = [sys.executable, root / "crates/bench/peers.py", "loads.json", "--repeats", "1"]
    printed = subprocess.check_output(command, encoding="utf-8")
    assert printed == Path("peers.md").read_text("utf-8")
    rows = [line.split(" | ") for line in printed.splitlines() if line.startswith("| paper")]
    assert [float(row[3]) for row in rows] == pytest.approx([0] * 4, abs=1e-6)
