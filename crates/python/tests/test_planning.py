"""Forecasts, limits and modes, as a user of `Agent` meets them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dolqr

STEPS = np.arange(700)
PRICE = np.where(STEPS % 24 < 12, 0.1, 0.5)
WEATHER = np.sin(STEPS / 7) + np.sin(STEPS / 31)


def room(**options):
    """The thermostat that it starts from aims at 21 degrees."""
    limits = {"input_min": 0, "input_max": 8, "input_rate": 4}
    return dolqr.Agent(-2.0, u0=2.0, target=21, plan_steps=24, signals=1, **limits, **options)


def forecasts(step):
    ahead = slice(step, step + 24)
    return {"price": PRICE[ahead], "signals": WEATHER[ahead], "output_min": 20, "output_max": 24}


def heat(agent, steps, tell=forecasts, warmth=21.0):
    """Each step's action, and the temperature that follows."""
    rows = []
    for step in steps:
        agent.expect(**tell(step))
        (action,) = agent.act(warmth)
        noise = np.random.default_rng(step).normal()
        warmth += 0.02 * (11 + 3 * WEATHER[step] - warmth) + 0.1 * action + 0.01 * noise
        agent.observe(Q=0, R=1e-4)
        agent.update()
        rows.append((action, warmth))
    return np.array(rows).T


def test_an_agent_heats_when_that_is_cheap_and_keeps_its_limits():
    (actions, warmth), (held, _) = (
        heat(room(algorithm=name), range(672)) for name in ("adaptive", "fixed")
    )
    assert actions.min() >= 0
    assert actions.max() <= 8
    assert np.abs(np.diff(actions, prepend=2.0)).max() <= 4 + 1e-12
    late = slice(336, 672)
    assert actions[late] @ PRICE[late] < 0.7 * held[late] @ PRICE[late]
    assert np.maximum(20 - warmth[late], 0).mean() < 0.01


def test_a_planning_agent_that_is_pickled_goes_on_bit_for_bit():
    agent = room()
    warmth = heat(agent, range(300))[1, -1]
    copy = pickle.loads(pickle.dumps(agent))

    def seldom(step):
        """The copy must also have the forecasts that were given before."""
        return forecasts(step) if step % 16 == 0 else {}

    assert np.array_equal(*(heat(one, range(300, 400), seldom, warmth) for one in (agent, copy)))
    assert agent.events() == copy.events()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"price": [0.1, np.nan]}, "price must be finite.* 1 steps from now"),
        ({"target": np.inf}, "target must be finite"),
        ({"price": pd.Series([0.1, None], dtype="Float64")}, "price must"),
        ({"signals": np.zeros((24, 2))}, "signals must have .* one for each signal"),
        ({"price": np.zeros((1, 24))}, "transpose"),
        ({"price": np.zeros((2, 1, 1))}, "price must have a row for each step"),
        ({"price": []}, "price must have one or more rows"),
        ({"price": "cheap"}, "price must hold real numbers"),
        ({"price": 9, "output_min": [20, 20, 25]}, "output_min is above output_max.* 2 steps"),
        ({"target": 5, "input_min": 3, "input_max": 2}, "input_min is above input_max"),
        ({"input_rate": 0}, "input_rate must be above zero"),
    ],
)
def test_a_bad_forecast_names_its_cause_and_changes_nothing(bad, cause):
    agent = room()
    heat(agent, range(3))
    before = pickle.dumps(agent)
    with pytest.raises(ValueError, match=cause):
        agent.expect(**bad)
    assert pickle.dumps(agent) == before


def test_settings_that_cannot_be_planned_with_are_refused():
    with pytest.raises(ValueError, match=r"plan_steps.*1,?000"):
        dolqr.Agent(-1.0, plan_steps=10**6)
    with pytest.raises(ValueError, match="set `signals`"):
        dolqr.Agent(-1.0).expect(signals=3.0)
    assert dolqr.Agent(-np.eye(2), input_rate=[np.inf, 1]).act([5, 5]) == pytest.approx([-5, -1])


TOLD = []


class Listener(dolqr.Controller):
    def expect(self, **forecasts):
        TOLD.append(forecasts)

    def act(self, state):
        return np.full(self.context.inputs, 100.0)


def test_forecasts_are_read_as_they_are_meant_and_reach_a_users_controller():
    agent = dolqr.Agent(np.zeros((1, 2)), algorithm=Listener, signals=2)
    hours = pd.date_range("2025-01-01", periods=3, freq="h")
    weather = pd.DataFrame({"outside": [1, 2, 3], "sun": [0.0, 0.5, 1.0]}, hours)
    price = pd.Series([7, 8], hours[:2])
    agent.expect(
        price=price, signals=weather, output_min=-1, output_max=[5, np.inf], input_max=[3, 2, 1]
    )
    actions = []
    for _ in range(4):
        actions.extend(agent.act([0, 0]))
        agent.update()
    first, last = ({name: rows.tolist() for name, rows in TOLD[at].items()} for at in (-4, -1))
    assert first["price"] == [[7], [8]]
    assert first["signals"] == [[1, 0], [2, 0.5], [3, 1]]
    assert (first["output_min"], first["output_max"]) == ([[-1, -1]], [[5, np.inf]])
    assert (last["price"], last["signals"]) == ([[8]], [[3, 1]])
    assert actions == [3, 2, 1, 1]
    with pytest.raises(ValueError, match="one for each output"):
        agent.expect(target=[1, 2, 3])


def test_a_controller_gets_only_the_forecasts_that_it_names():
    class Thrifty(dolqr.Controller):
        def expect(self, price, signals):
            self.action = self.context.u0 / price[0] if signals is None else 0

        def act(self, state):
            return self.action

    agent = dolqr.Agent(0.0, u0=6, algorithm=Thrifty)
    agent.expect(price=3, output_max=1)
    assert agent.act(0) == 2


def test_an_operator_hands_over_without_a_bump_and_a_frozen_law_stays():
    agent, noise, y = dolqr.Agent(-0.5, target=2, mode="manual"), np.random.default_rng(1), 0.0

    def run(steps, operator=None):
        nonlocal y
        for _ in range(steps):
            u = agent.act(y)
            if operator:
                agent.applied(u := operator())
            y = 0.9 * y + 0.2 * u[0] + 0.02 * noise.normal()
            agent.observe(Q=1, R=0.1)
            agent.update()
        return u[0]

    last = run(300, lambda: 3 + noise.normal(size=1))
    assert agent.model[1] == pytest.approx(0.2, abs=0.02)
    agent.mode = "auto"
    assert run(1) == pytest.approx(last)
    run(300)
    agent.mode = "frozen"
    gain = agent.law.measurements[0]
    run(300)
    assert np.array_equal(agent.law.measurements[0], gain)
    for wrong in ("off", None):
        with pytest.raises(ValueError, match='"auto", "frozen" or "manual"'):
            agent.mode = wrong
    assert pickle.loads(pickle.dumps(agent)).mode == "frozen"
    changes = [
        (event["step"], event["reason"]) for event in agent.events() if event["kind"] == "mode"
    ]
    assert changes[-2:] == [
        (300, "the user set the mode to auto"),
        (601, "the user set the mode to frozen"),
    ]


def test_a_run_gives_its_trends_events_and_bill():
    prices = pd.DataFrame({"day-ahead": PRICE})
    scenario = {
        "horizon": 150,
        "trials": 1,
        "plant": {"A": 0.9, "B": 0.2, "W": 1e-4},
        "network": {"agents": 1},
        "costs": {"kind": "constant", "Q": 1, "R": 0.01},
        "objective": {"target": 2, "output_max": np.inf, "price": {"file": prices}},
        "controller": {"K0": -0.5},
    }
    swept = dolqr.sweep(
        scenario, {"input_max": [1.0]}, mode="frozen", algorithm="fixed", cache=None
    )
    result = pickle.loads(pickle.dumps(swept[0]))
    ((output,), (heater,)) = result.trends[0].outputs, result.trends[0].inputs
    steps = np.arange(1, 151)
    measured, applied = (np.interp(steps, it.run.steps, it.run.values) for it in (output, heater))
    assert applied == pytest.approx(np.minimum(-0.5 * (measured - 2), 1))
    assert np.interp(steps, heater.price.steps, heater.price.values) == pytest.approx(PRICE[:150])
    assert swept.to_frame()["bill"][0] == pytest.approx(np.mean(applied * PRICE[:150]))
    assert [(event["agent"], event["kind"]) for event in result.events] == [(0, "mode")]
    assert [axes.get_ylabel() for axes in result.trends[0].plot().axes] == ["y1", "u1"]
