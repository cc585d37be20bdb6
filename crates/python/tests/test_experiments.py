"""What a paper needs: labels, more trials, sweeps of one's own code, spreads and figures."""

import functools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import dolqr

WIDE = {"algorithm": "thompson", "rivals.thompson.spread": 2}
SIZES = {"network.agents": [2, 4, 8]}


class Scaled(dolqr.Controller):
    def __init__(self, context, factor=2.0):
        super().__init__(context)
        self.gain = factor * context.K0

    def act(self, state):
        return self.gain @ state


class Versioned(Scaled):
    version = 1


class Broken(dolqr.Controller):
    def act(self, state):
        raise KeyError("mine")


@pytest.fixture
def short(scenario):
    yield scenario | {"horizon": 200, "trials": 5}
    plt.close("all")


def legend(axes):
    found = axes.get_legend()
    return found.get_title().get_text(), [text.get_text() for text in found.get_texts()]


def test_each_label_is_the_run_of_its_own_settings(short, cli):
    found = dolqr.compare(short, {"usual": "thompson", "wide": WIDE, "mine": Scaled}, out="out")
    alone = [{"algorithm": "thompson"}, WIDE, {"algorithm": "fixed", "controller.K0": [-0.2, -0.4]}]
    for result, settings in zip(found.values(), alone, strict=True):
        np.testing.assert_allclose(result.trial_cost, dolqr.run(short, **settings).trial_cost, 1e-9)
    assert found["usual"].summary["average_cost"] != found["wide"].summary["average_cost"]
    assert list(found.to_frame().index) == legend(found.plot())[1] == ["usual", "wide", "mine"]
    opened = dolqr.load("out")
    assert list(opened.items()) == list(found.items())
    assert cli.json("report", "out") == found.summary


@pytest.mark.parametrize(
    ("algorithms", "cause"),
    [
        (["thompson", "thompson"], "label each"),
        (["thompson", WIDE], "label each"),
        ({"../up": "fixed"}, "names a folder"),
        ({3: "fixed"}, "label must be a string"),
        ({"a": None}, "must be a name"),
        (["tompson"], "thompson.*dfc-known"),
    ],
)
def test_a_bad_entrant_is_refused(short, algorithms, cause):
    with pytest.raises(ValueError, match=cause):
        dolqr.compare(short, algorithms)
    with pytest.raises(ValueError, match=cause):
        dolqr.sweep(short, SIZES, algorithms=algorithms)


def test_trials_are_added_to_a_finished_run_which_then_opens(short):
    made = []

    class Counted(Scaled):
        def __init__(self, context):
            super().__init__(context)
            made.append(self)

    dolqr.run(short, algorithm=Counted, trials=2, out="out")
    made.clear()
    more = dolqr.run(short, algorithm=Counted, out="out", resume=True)
    assert len(made) == 3 * 4
    assert more == dolqr.load("out") == dolqr.run(short, algorithm=Counted)
    Path("out/trials/000004.json").unlink()
    with pytest.warns(UserWarning, match="only 4 of the run's 5"):
        np.testing.assert_array_equal(dolqr.load(Path("out")).trial_cost, more.trial_cost[:4])
    for bad in ("nowhere", ".", 3):
        with pytest.raises(ValueError, match=r"holds no run|must be a path"):
            dolqr.load(bad)


def test_every_figure_has_the_statistics_of_its_trials(short):
    result = dolqr.run(short)
    for name, metric in result.metrics.items():
        values = metric.values[~np.isnan(metric.values)]
        expected = [values.mean(), values.std(ddof=1) / len(values) ** 0.5, np.median(values)]
        assert [metric.mean, metric.stderr, metric.median] == pytest.approx(expected), name
        assert metric.quantiles == pytest.approx(
            {level: np.quantile(values, level) for level in (0.05, 0.25, 0.5, 0.75, 0.95)}
        )
    np.testing.assert_allclose(result.metrics["average_cost"].values, result.trial_cost)
    regret = result.metrics["regret"]
    np.testing.assert_allclose(regret.values, 200 * result.trial_regret)
    np.testing.assert_allclose(result.metrics["regret_per_agent"].values, regret.values / 4)
    assert (result.metrics["worst_agent_regret"].values > regret.values).all()
    ends = {level: curve[-1] for level, curve in result.regret.quantiles.items()}
    assert ends == pytest.approx(regret.quantiles)
    assert result.agent_regret.median.shape == (4, len(result.steps))
    np.testing.assert_allclose(result.agent_regret.mean.mean(axis=0), result.regret.mean)


def test_a_sweep_runs_own_controllers_on_threads_and_processes(short):
    entrants = {"mine": Scaled, "softer": functools.partial(Scaled, factor=0.5), "wide": WIDE}
    found = dolqr.sweep(short, SIZES, algorithms=entrants)
    assert list(found) == [dolqr.run(short, **point) for point in found.points]
    assert len({each.summary["average_cost"] for each in found}) == 9
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert dolqr.sweep(short, SIZES, pool, algorithms=entrants, cache=None) == found
    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(KeyError, match=r"(?s)mine.*at the sweep's point"):
        dolqr.sweep(short, {"algorithm": [Broken]})
    with pytest.raises(ValueError, match="leave one out"):
        dolqr.sweep(short, {"algorithm": ["fixed"]}, algorithms=entrants)


def test_own_code_is_kept_only_under_a_version(short, monkeypatch):
    def reused():
        return dolqr.sweep(short, {"algorithm": [Scaled, Versioned]}).reused

    assert [reused(), reused()] == [0, 1]
    monkeypatch.setattr(Versioned, "version", 2)
    assert reused() == 0


def test_a_sweep_plots_a_metric_against_the_swept_value(short):
    found = dolqr.sweep(short, SIZES, algorithms={"held": "fixed", "wide": WIDE})
    costs = np.array([each.trial_cost for each in found[3:]])
    reach = 2 * costs.std(axis=1, ddof=1) / 5**0.5
    bands = {
        "stderr": ("2 standard errors", costs.mean(axis=1) + np.outer([-1, 0, 1], reach)),
        "quantiles": ("5% to 95%", np.quantile(costs, [0.05, 0.5, 0.95], axis=1)),
    }
    for band, (meaning, (low, middle, high)) in bands.items():
        axes = found.plot(metric="average_cost", band=band)
        title, names = legend(axes)
        assert meaning in title
        assert names == ["held", "wide"]
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("network.agents", "cost per step")
        np.testing.assert_allclose(axes.lines[1].get_xydata().T, [[2, 4, 8], middle])
        edge = np.unique(axes.collections[1].get_paths()[0].vertices[:, 1])
        np.testing.assert_allclose(edge, np.sort([*low, *high]))
    for metric in [*found[0].metrics, "beta"]:
        assert np.isfinite(found.plot(metric=metric).lines[0].get_ydata()).all(), metric
        plt.close("all")
    assert len(found.plot(metric="regret", x="algorithm").lines) == 3
    with pytest.raises(ValueError, match="did you mean 'regret'"):
        found.plot(metric="regert")
    with pytest.raises(ValueError, match="x must be one of"):
        found.plot(metric="regret", x="agents")
    with pytest.raises(ValueError, match="metric='regret'"):
        found.plot("regret")


def test_a_key_counts_in_whatever_order_it_comes_beside_its_table(short):
    table, key = {"network": {"agents": 3, "topology": "star"}}, {"network.agents": 5}
    first = dolqr.run(short, **table, **key)
    assert first == dolqr.run(short, **key, **table)
    assert first.summary["agents"] == 5
