import json
import os
import signal
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """A shell's background jobs inherit an ignored SIGINT, and would never end an endless run."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[3]


@pytest.fixture
def scenario():
    """Neither square nor symmetric, so that a transposed matrix shows."""
    return {
        "horizon": 1500,
        "trials": 3,
        "seed": 7,
        "plant": {
            "A": np.array([[0.9, 0.3], [-0.1, 0.7]]),
            "B": np.array([[0.2], [1.0]]),
            "W": 0.5,
        },
        "network": {"agents": 4},
        "costs": {"kind": "scaled"},
        "controller": {"K0": np.array([[-0.1, -0.2]])},
    }


@pytest.fixture
def saved():
    def save(value, name="scenario.json"):
        Path(name).write_text(json.dumps(value, default=np.ndarray.tolist))
        return name

    return save


class CommandLine:
    def __init__(self, binary):
        self.binary = binary

    def _call(self, arguments, status):
        done = subprocess.run([self.binary, *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    def json(self, *arguments):
        return json.loads(self._call([*arguments, "--json"], 0).stdout)

    def refusal(self, *arguments):
        return self._call(arguments, 2).stderr


@pytest.fixture(scope="session")
def cli():
    if "DOLQR_BIN" not in os.environ:
        pytest.fail("set DOLQR_BIN to the absolute path of the dolqr binary")
    return CommandLine(os.environ["DOLQR_BIN"])
