import io
import json
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import control
import numpy as np
import pytest
import scipy.signal

import dolqr

ENDLESS = 10**9


def test_a_path_gives_the_command_lines_summary(root, cli):
    path = root / "examples/paper.toml"
    expected = cli.json("run", path, "--horizon", 4000, "--trials", 2, "--seed", 5, "--out", "out")
    assert dolqr.run(path, horizon=4000, trials=2, seed=5).summary == expected
    assert expected["projections"] > 0


def test_a_dict_of_arrays_gives_the_command_lines_summary_and_files(scenario, saved, cli):
    expected = cli.json("run", saved(scenario), "--out", "theirs")
    assert dolqr.run(scenario, out="ours", threads=1).summary == expected
    files = [path.relative_to("theirs") for path in Path("theirs").rglob("*.*")]
    assert Path("report.html") in files
    for name in files:
        assert ("ours" / name).read_bytes() == ("theirs" / name).read_bytes(), name


def test_overrides_change_only_what_they_name(scenario):
    given = dolqr.run(scenario, algorithm="riccati", network={"topology": "star"}, **{"plant.W": 2})
    scenario["controller"]["algorithm"] = "riccati"
    scenario["network"]["topology"] = "star"
    scenario["plant"]["W"] = 2
    assert given == dolqr.run(scenario)
    assert given != dolqr.run(scenario, seed=8)
    with pytest.warns(UserWarning, match="backend no longer applies to `riccati`"):
        assert dolqr.run(scenario, backend="dykstra", horizon=10).summary["backend"] == "dykstra"


def test_a_discrete_system_is_used_as_it_is(scenario):
    plant = scenario["plant"]
    system = control.ss(plant["A"], plant["B"], np.eye(2), 0, dt=0.1)
    found = dolqr.run({**scenario, "plant": system}, plant={"W": 0.5})
    assert found.summary == dolqr.run(scenario).summary


@pytest.mark.parametrize("make", [control.ss, scipy.signal.StateSpace])
def test_a_continuous_system_is_sampled_and_needs_dt(scenario, make):
    matrices = ([[0, 1], [-2, -1]], [[0], [1]], np.eye(2), np.zeros((2, 1)))
    with pytest.raises(ValueError, match=r"plant\.dt is missing"):
        dolqr.run(scenario, plant=make(*matrices))
    found = dolqr.run({**scenario, "plant": {"dt": 0.2, "system": make(*matrices)}})
    sampled = control.c2d(control.ss(*matrices), 0.2)
    expected = dolqr.run({**scenario, "plant": sampled})
    assert found.summary["average_cost"] == pytest.approx(
        expected.summary["average_cost"], rel=1e-8
    )


def test_curves_agree_with_the_summary(scenario):
    result = dolqr.run(scenario)
    summary, points = result.summary, len(result.steps)
    assert result.steps[-1] == 1500
    assert result.regret.mean[-1] / 1500 == pytest.approx(summary["average_regret"]["mean"])
    assert result.trial_regret.mean() == pytest.approx(summary["average_regret"]["mean"])
    assert result.agent_cost.mean.mean() == pytest.approx(summary["average_cost"])
    assert result.agent_regret.mean.shape == (4, points)
    np.testing.assert_allclose(result.agent_regret.mean.mean(axis=0), result.regret.mean, atol=1e-8)
    np.testing.assert_array_equal(result.gains[-1], summary["final_gains"][0])
    assert np.isnan(dolqr.run(scenario, trials=1).regret.stderr).all()
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_result_shows_itself(scenario):
    result = dolqr.run(scenario)
    np.testing.assert_array_equal(
        result.to_frame().loc[result.steps, "regret_stderr"], result.regret.stderr
    )
    np.testing.assert_array_equal(result.plot().lines[0].get_ydata(), result.regret.mean)
    assert "<svg" in result._repr_html_()
    assert repr(result).startswith("adaptive")


@pytest.mark.parametrize(
    ("method", "module"), [("to_frame", "pandas"), ("plot", "matplotlib.pyplot")]
)
def test_a_missing_extra_says_what_to_install(scenario, monkeypatch, method, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}"):
        getattr(dolqr.run(scenario), method)()


def test_importing_loads_no_extra():
    code = "import sys, dolqr; print({'pandas', 'matplotlib', 'dask', 'scipy', 'control'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_warnings_are_raised_once(scenario):
    with pytest.warns(UserWarning, match="network.rows has no effect") as caught:
        dolqr.run(scenario, network={"rows": 2})
    assert [each.filename for each in caught] == [__file__]


def test_progress_goes_to_a_function_or_to_a_terminal(scenario, capsys, monkeypatch):
    seen = []
    dolqr.run(scenario, progress=lambda *counts: seen.append(counts))
    assert seen == sorted(seen)
    assert seen[-1] == (4500, 4500)
    dolqr.run(scenario)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    dolqr.run(scenario, progress=True)
    assert "100%" in sys.stderr.getvalue()


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_run(scenario):
    # The timer's thread needs the GIL, and no Python code of the run's would see the signal.
    checked = dolqr._scenario.draft_of(scenario, {"horizon": ENDLESS}).resolve()
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        checked.run(1, None, False, None)


def test_ctrl_c_ends_a_script(scenario, saved):
    code = f"import dolqr; dolqr.run({saved(scenario)!r}, horizon={ENDLESS}, progress=True)"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as child:
        try:
            child.stderr.read(4)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[1].strip().endswith(b"KeyboardInterrupt")
        finally:
            child.kill()


def test_a_stopped_run_resumes(scenario):
    whole = dolqr.run(scenario, out="out")
    Path("out/trials/000001.json").unlink()
    with pytest.raises(ValueError, match="already holds results"):
        dolqr.run(scenario, out="out")
    with pytest.raises(ValueError, match="seed differs"):
        dolqr.run(scenario, out="out", resume=True, seed=8)
    assert dolqr.run(scenario, out="out", resume=True) == whole
    assert json.loads(Path("out/summary.json").read_text()) == whole.summary


def test_a_backend_that_fails_is_not_bad_input(root):
    settings = {
        "backend": "dykstra",
        "controller": {"iteration_limit": 1},
        "horizon": 4000,
        "trials": 1,
    }
    with pytest.raises(dolqr.ConvergenceError, match="dykstra did not converge") as caught:
        dolqr.run(root / "examples/paper.toml", **settings)
    assert type(pickle.loads(pickle.dumps(caught.value))) is dolqr.ConvergenceError


def test_compare_gives_the_command_lines_summaries_and_files(scenario, saved, cli):
    expected = cli.json("compare", saved(scenario), "--out", "theirs")
    comparison = dolqr.compare(scenario, out="ours")
    assert comparison.summary == expected
    assert comparison.to_html() == Path("theirs/report.html").read_text("utf-8")
    assert comparison["paper"].to_html() == Path("theirs/paper/report.html").read_text("utf-8")
    for path in Path("theirs").rglob("*.*"):
        assert ("ours" / path.relative_to("theirs")).read_bytes() == path.read_bytes(), path


def test_compare_replaces_only_a_comparisons_files(scenario):
    dolqr.compare(scenario, ["fixed"], out="both")
    later = dolqr.compare(scenario, ["fixed", "known"], out="both", resume=True)
    assert json.loads(Path("both/comparison.json").read_text()) == later.summary

    dolqr.run(scenario, algorithm="known", out="single")
    Path("notes").mkdir()
    Path("notes/report.html").write_text("mine")
    for folder in ("single", "notes"):
        before = Path(folder, "report.html").read_bytes()
        with pytest.warns(UserWarning, match="from something else"):
            dolqr.compare(scenario, ["fixed"], out=folder)
        assert Path(folder, "report.html").read_bytes() == before


def test_compare_skips_what_cannot_run_unless_it_is_named(scenario):
    scenario["plant"]["W"] = np.diag([1, 0])
    with pytest.warns(UserWarning, match="paper is skipped: .* singular"):
        assert "paper" not in dolqr.compare(scenario, trials=1)
    for names, message in [
        ("adaptive,paper", "singular"),
        (["adaptiv"], "did you mean"),
        ([], "at least one"),
    ]:
        with pytest.raises(ValueError, match=message):
            dolqr.compare(scenario, names)


def test_a_comparison_is_its_runs(scenario):
    comparison = dolqr.compare(scenario, ["fixed", "adaptive"], trials=2)
    assert list(comparison) == ["fixed", "adaptive"]
    assert comparison["fixed"] == dolqr.run(scenario, algorithm="fixed", trials=2)
    assert comparison == dolqr.compare(scenario, "fixed,adaptive", trials=2)
    assert (
        comparison.to_frame().loc["fixed", "cost_ratio"]
        == comparison["fixed"].summary["cost_ratio"]
    )
    assert [line.get_label() for line in comparison.plot().lines] == ["fixed", "adaptive"]
    assert "<svg" in comparison._repr_html_()


def test_rivals_run_by_name_with_their_settings(root):
    path, short = root / "examples/races/sine.toml", {"horizon": 300, "trials": 1}
    comparison = dolqr.compare(path, ["fixed", "dfc-known"], **short)
    assert comparison["dfc-known"].summary["initial_gain_cost_ratio"] < 0.9
    idle = dolqr.run(path, algorithm="dfc-known", rivals={"dfc-known": {"rate": 0}}, **short)
    assert idle.summary["algorithm"] == "dfc-known"
    assert idle.summary["average_cost"] == pytest.approx(
        comparison["fixed"].summary["average_cost"]
    )
    with pytest.raises(ValueError, match=r"rivals\.thompson\.spred is an unknown key"):
        dolqr.run(path, rivals={"thompson": {"spred": 1}})
