import copy
import multiprocessing
import os
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import control
import numpy as np
import pytest
from distributed import Client, LocalCluster

import dolqr

GRID = {"algorithm": ["adaptive", "fixed"], "network.agents": np.array([3, 5, 6])}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def kept():
    return sorted(Path(".dolqr_cache", dolqr.__version__).glob("*.json"))


def test_each_point_is_a_run(scenario):
    found = dolqr.sweep(scenario, GRID, trials=2)
    assert found.points[1] == {"algorithm": "adaptive", "network.agents": 5}
    assert list(found) == [dolqr.run(scenario, trials=2, **point) for point in found.points]
    assert found == dolqr.sweep(scenario, iter(found.points), trials=2, cache=None, threads=1)
    frame = found.to_frame()
    assert list(frame["network.agents"]) == [3, 5, 6] * 2
    assert list(frame["average_regret"]) == [
        each.summary["average_regret"]["mean"] for each in found
    ]
    assert len(found.plot().lines) == 6
    assert "algorithm=fixed, network.agents=6" in repr(found)
    assert "<table" in found._repr_html_()


def test_workers_need_neither_the_folder_nor_the_files(scenario, saved):
    Path("study").mkdir()
    np.save("a.npy", scenario["plant"]["A"])
    prices = np.random.default_rng(0).uniform(size=1500)
    np.savetxt("study/prices.csv", prices, header="price", comments="")
    scenario["plant"] |= {"A": "../a.npy", "B": "[0.2; 1]"}
    scenario["costs"] = {"kind": "series", "file": "prices.csv", "applies_to": "R"}
    path = saved(scenario, "study/scenario.json")
    local = dolqr.sweep(path, GRID, cache=None)
    assert local[0] == dolqr.run(path, **local.points[0])

    class Elsewhere(ProcessPoolExecutor):
        def submit(self, *arguments):
            for name in ("a.npy", "study/prices.csv"):
                Path(name).unlink(missing_ok=True)
            return super().submit(*arguments)

    with Elsewhere(2, multiprocessing.get_context("spawn"), os.chdir, ["/"]) as pool:
        assert dolqr.sweep(path, GRID, pool) == local
    assert len(kept()) == 6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_key_that_names_a_file_takes_it_along(scenario):
    A, B = scenario["plant"]["A"], scenario["plant"]["B"]
    np.savez("all.npz", Ad=A, Bd=B, eye=np.eye(2), small=[0.1, 0.2], wide=[50, 60], low=-9, high=9)
    np.savetxt("load:1.csv", [[0.1], [0.3], [-0.2]])
    Path("Ad").write_text("not the variable of this name")
    real = {
        "C": "all.npz:eye",
        "sensor_noise": "all.npz:small",
        "offset": "all.npz:small",
        "state_limit": "all.npz:wide",
        "disturbance": {"kind": "series", "values": "load:1.csv", "amplitude": "all.npz:small"},
    }
    start = {**real, "initial_state": "all.npz:small"}
    scenario["plant"] = {
        "file": "all.npz",
        "variables": {"A": "Ad", "B": "Bd"},
        **start,
        "variants": [{}, {"A": "all.npz:Ad", **start}],
        "changes": [{"step": 50, "B": "all.npz:Bd", **real}],
    }
    regimes = [{}, {"target": "all.npz:small", "Q": "all.npz:eye"}]
    scenario["costs"] = {"kind": "switching", "period": 30, "regimes": regimes}
    scenario |= {"horizon": 100, "trials": 1}
    keys = {"target": "all.npz:small", "input_min": "all.npz:low", "input_max": "all.npz:high"}
    assert list(dolqr.sweep(scenario, [keys])) == [dolqr.run(scenario, **keys)]


def test_a_sweep_over_python_control_plants_pickles(scenario):
    A, B = scenario["plant"]["A"], scenario["plant"]["B"]
    named = control.ss(A, B, [1, 0], 0, 0.1, name="tank", states=["level", "flow"])
    joined = control.interconnect([named], inplist="tank.u[0]", outlist="tank.y[0]")
    plants = [named, joined, {"system": control.ss(0.9 * A, B, np.eye(2), 0, True), "W": 2}]
    found = dolqr.sweep(scenario, {"plant": plants}, trials=1)
    for again in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found), copy.copy(found)):
        assert again == found
        assert str(again.points[0]["plant"]) == str(named)
        assert [dolqr.run(scenario, trials=1, **point) for point in again.points] == list(found)
    assert found.points[0]["plant"] is named


def test_a_dask_cluster_that_loses_a_worker_equals_the_local_sweep(scenario):
    grid, scenario["horizon"] = {"seed": range(12)}, 10_000
    place = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": "dask"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **place) as cluster,
        Client(cluster) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(done, total):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if done >= 2 and busy and not killed:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.append((busy[0], total - done))

        found = dolqr.sweep(scenario, grid, client, progress=kill_a_busy_worker)
        [(victim, left)] = killed
        assert left > 0
        assert victim not in client.scheduler_info()["workers"]
    assert found == dolqr.sweep(scenario, grid, cache=None)


def test_ctrl_c_stops_the_runs_and_keeps_what_was_finished(scenario):
    def interrupt(done, _total):
        if done == 2:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        dolqr.sweep(
            scenario, {"horizon": [1000, 1100, 10**9, 10**9 + 1]}, threads=1, progress=interrupt
        )
    grid = {"horizon": [1000, 1100, 1200]}
    with Counting(1) as pool:
        resumed = dolqr.sweep(scenario, grid, pool)
    assert (resumed.reused, pool.submitted) == (2, 1)
    assert resumed == dolqr.sweep(scenario, grid, cache=None)


def test_kept_work_is_used_only_if_it_is_sound_and_the_same(scenario):
    np.save("w.npy", np.eye(2))
    scenario["plant"]["W"] = "w.npy"
    first = dolqr.sweep(scenario, GRID)
    cut, swapped, other, old = kept()[:4]
    cut.write_text(cut.read_text()[:500])
    swapped.write_text(other.read_text())
    old.write_text(old.read_text().replace(f'"version":"{dolqr.__version__}"', '"version":"0.0.0"'))
    again = dolqr.sweep(scenario, GRID)
    assert (again, again.reused) == (first, 3)
    assert dolqr.sweep(scenario, GRID).reused == 6
    np.save("w.npy", 2 * np.eye(2))
    assert dolqr.sweep(scenario, GRID).reused == 0


def test_points_that_are_the_same_run_keep_their_own_warnings(scenario):
    with Counting(1) as pool, pytest.warns(UserWarning, match="has no effect"):
        found = dolqr.sweep(scenario, [{"network.rows": 2}, {}], pool)
    assert pool.submitted == 1
    assert found[0].summary["warnings"]
    assert found[1] == dolqr.run(scenario)


def test_what_the_runs_warn_of_is_one_warning(scenario):
    with pytest.warns(UserWarning, match="horizon=5: no gain could be certified.*1 more") as caught:
        dolqr.sweep(scenario, {"horizon": [5, 6]})
    assert len(caught) == 1


def test_a_bad_point_is_refused_before_any_runs(scenario):
    with Counting(1) as pool, pytest.raises(ValueError, match=r"network\.agents must be") as caught:
        dolqr.sweep(scenario, {"network.agents": [3, 0]}, pool)
    assert caught.value.__notes__ == ["at the sweep's point network.agents=0"]
    assert pool.submitted == 0


def test_a_point_that_fails_does_not_lose_the_others(root):
    grid = [{"backend": "dykstra", "controller.iteration_limit": 1}, {"seed": 2}, {"seed": 3}]
    with pytest.raises(dolqr.ConvergenceError, match=r"(?s)did not converge.*backend=dykstra"):
        dolqr.sweep(root / "examples/paper.toml", grid, horizon=4000, trials=1, threads=1)
    assert len(kept()) == 2


@pytest.mark.parametrize(
    "grid", [{"seed": 3}, {"algorithm": "paper"}, {"seed": []}, [], [3], 3, "seed"]
)
def test_a_bad_grid_is_refused(scenario, grid):
    with pytest.raises(ValueError, match="grid"):
        dolqr.sweep(scenario, grid)
