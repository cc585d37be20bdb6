"""pandas' frames and NumPy's records, wherever a log or a series is taken."""

import subprocess
import sys

import control
import numpy as np
import pandas as pd
import pytest

import dolqr


@pytest.fixture
def log():
    """Exact steps of ``x' = 0.9 x + 0.5 u``, a minute apart and across a change of the clocks."""
    u, x = np.random.default_rng(0).normal(size=60), np.ones(60)
    for step in range(59):
        x[step + 1] = 0.9 * x[step] + 0.5 * u[step]
    times = pd.date_range("2025-03-30 01:30", periods=60, freq="min", tz="Europe/Berlin")
    return pd.DataFrame({"x": x, "u": u}, index=times)


def assert_exact(model, transitions):
    np.testing.assert_allclose([model.A.item(), model.B.item()], [0.9, 0.5], atol=1e-12)
    assert (model.transitions, model.dt) == (transitions, 60)


def test_a_time_index_gives_the_step_and_the_gaps(log):
    naive = log.tz_convert(None)
    seconds = pd.Index(60.0 * np.arange(60), name="time")
    for index in [log.index, naive.index.to_period("min"), log.index - log.index[0], seconds]:
        frame = log.set_axis(index).drop(index[20:25])
        for call in [
            lambda own: dolqr.identify(own[["x"]], own[["u"]]),
            lambda own: dolqr.identify(own["x"], own["u"].to_numpy()[:-1]),
            lambda own: dolqr.identify("x", "u", files=own),
            lambda own: dolqr.identify([1], [2], files=[own]),
        ]:
            with pytest.warns(UserWarning, match=r"^log 1, row 21: .* jumps by 6"):
                assert_exact(call(frame), 53)
    assert_exact(dolqr.identify("x", "u", files=naive.to_records()), 59)
    assert_exact(dolqr.identify([log.x[:30], log.x[30:]], [log.u[:30], log.u[30:]]), 58)


def test_frames_may_have_their_own_clocks_tags_and_flags(log):
    assert_exact(dolqr.identify(log.x, log.u.resample("20s").ffill()), 59)
    assert_exact(dolqr.identify(log.x[1:], log.u.shift()[1:], shift="u"), 58)
    long = log.reset_index().melt("index").assign(quality="Good").convert_dtypes()
    long.loc[30, ["value", "quality"]] = 0, "Bad"
    with pytest.warns(UserWarning, match="row 31: `x` is flagged `Bad`"):
        assert_exact(dolqr.identify("x", "u", files=long), 57)
    with pytest.raises(ValueError, match=r"^log 1: no column `y`"):
        dolqr.identify("y", "u", files=log)


def test_a_wild_value_in_arrays_is_left_out_unless_kept(log):
    x, u = log.x.to_numpy().copy(), log.u.to_numpy()
    x[30] = -9999
    with pytest.warns(UserWarning, match="log 1, row 31: state 1 reads a wild -9999"):
        assert dolqr.identify(x, u).B.item() == pytest.approx(0.5)
    with pytest.warns(UserWarning, match="no K0|standard errors"):
        assert dolqr.identify(x, u, keep_all=True).transitions == 59


def test_an_agent_learns_from_each_stretch(log):
    broken, one, other = log.drop(log.index[20:25]), dolqr.Agent(-0.5), dolqr.Agent(-0.5)
    with pytest.warns(UserWarning, match="row 21"):
        one.learn_from(broken.x, broken.u)
    for part in (log[:20], log[25:]):
        other.learn_from(part.x.to_numpy(), part.u.to_numpy())
    for agent in (one, other):
        agent.act(1.0)
        agent.observe(Q=1, R=1)
        agent.update()
    np.testing.assert_array_equal(one.model, other.model)
    np.testing.assert_allclose(np.ravel(one.model), [0.9, 0.5], atol=1e-3)


def test_a_frame_is_a_series_of_disturbances_or_prices(scenario, log):
    def run(values, **keys):
        plant = {"disturbance": {"kind": "series", "values": values, "amplitude": 1, **keys}}
        return dolqr.run(scenario, horizon=50, algorithm="fixed", plant=plant).trial_cost

    for values in (log.u, log[["u"]].reset_index(), log[["u"]].tz_convert(None).to_records()):
        np.testing.assert_array_equal(run(values), run(log.u.to_numpy()))
    with pytest.warns(UserWarning, match="skips 1 steps"):
        filled = run(log.drop(log.index[9]), columns="u", fill="previous")
    np.testing.assert_array_equal(filled, run(log.u.mask(log.index == log.index[9]).ffill().values))
    prices = (log.u**2).rename("price")
    prices.to_csv("prices.csv")
    found = [
        dolqr.run(scenario, horizon=50, algorithm="fixed", costs={"kind": "series", "file": file})
        for file in (prices, "prices.csv")
    ]
    np.testing.assert_array_equal(found[0].trial_cost, found[1].trial_cost)


def test_a_dt_of_true_is_no_step(scenario):
    assert dolqr.lqr(0.5, 1, dt=True).K == dolqr.lqr(0.5, 1).K
    np.savez("plant.npz", A=0.5, B=1, dt=True, continuous=True)
    assert dolqr.lqr(file="plant.npz").dt is None
    short = {**scenario, "horizon": 20}
    assert dolqr.run(short, plant={"dt": True}) == dolqr.run(short)
    times = []
    system = control.nlsys(lambda t, x, _u, _p: times.append(t) or x, states=2, inputs=1, dt=True)
    dolqr.run({**short, "plant": {"system": system, "dt": 0.25}}, algorithm="fixed")
    assert sorted(set(times))[:3] == [0, 0.25, 0.5]


def test_ctrl_c_does_not_wait_for_a_fit():
    # The fit would take minutes. In a process of its own, it ends with that.
    script = """
import signal, threading, numpy as np, dolqr
signal.signal(signal.SIGINT, signal.default_int_handler)
states = np.random.default_rng(0).normal(size=(2_000_000, 2))
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    dolqr.identify(states[:, 0], states[:, 1], lags=120)
except KeyboardInterrupt:
    print("stopped")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert done.stdout == "stopped\n", done.stderr
