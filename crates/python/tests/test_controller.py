import functools
import json
import pickle
import signal
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest

import dolqr


class Mine(dolqr.Controller):
    def __init__(self, context):
        self.K0 = context.K0

    def act(self, state):
        return self.K0 @ state


class Dither(dolqr.Controller):
    def __init__(self, context, size=0.5):
        super().__init__(context)
        self.size, self.gain = size, context.K0

    def act(self, state):
        return self.gain @ state + self.size * self.context.rng.normal()


@pytest.fixture
def scenario(scenario):
    return {**scenario, "horizon": 200}


def test_playing_k0_gives_the_costs_of_fixed(scenario):
    both = dolqr.compare(scenario, ["fixed", Mine], out="out")
    fixed, mine = both["fixed"], both["Mine"]
    np.testing.assert_allclose(mine.trial_cost, fixed.trial_cost, rtol=1e-12)
    np.testing.assert_allclose(mine.agent_regret.mean, fixed.agent_regret.mean, atol=1e-8)
    assert mine == dolqr.run(scenario, algorithm=Mine) == pickle.loads(pickle.dumps(mine))
    assert mine.summary["algorithm"] == "Mine"
    assert mine.gains.shape == (0, 1, 2)
    assert list(both.to_frame().index) == ["fixed", "Mine"]
    assert "Mine" in both.to_html()
    assert json.loads(Path("out/Mine/summary.json").read_text()) == mine.summary


def test_random_numbers_are_seeded_whatever_the_threads(scenario):
    one = dolqr.run(scenario, algorithm=Dither, threads=1)
    assert one == dolqr.run(scenario, algorithm=Dither, threads=3)
    assert len(set(one.trial_cost)) == 3
    np.testing.assert_array_equal(one.gains[-1], scenario["controller"]["K0"])


def test_partials_are_named_for_their_arguments(scenario):
    entrants = [functools.partial(Dither, size=size) for size in (0, 2.0)]
    found = dolqr.compare(scenario, entrants, out="out")
    assert list(found) == ["Dither(size=0)", "Dither(size=2.0)"]
    assert (found["Dither(size=0)"].trial_cost < found["Dither(size=2.0)"].trial_cost).all()
    with pytest.raises(ValueError, match="two algorithms are named Mine"):
        dolqr.compare(scenario, [Mine, type("Mine", (Dither,), {})])


def test_messages_are_copies_and_mix_by_the_weights(scenario):
    agents = []

    class Averager(Mine):
        def __init__(self, context):
            super().__init__(context)
            self.context, self.value = context, np.eye(context.agents)[context.id]
            agents.append(self)

        def message(self):
            return self.value

        def update(self, messages):
            self.value *= 1 - sum(self.context.neighbors.values())
            for sender, theirs in messages.items():
                theirs *= self.context.neighbors[sender]
                self.value += theirs

    dolqr.run(scenario, algorithm=Averager, horizon=3, trials=1, network={"topology": "star"})
    mixing = np.array([[each.context.neighbors.get(j, 0) for j in range(4)] for each in agents])
    mixing += np.diag(1 - mixing.sum(axis=1))
    np.testing.assert_allclose([each.value for each in agents], np.linalg.matrix_power(mixing, 3))


def test_it_observes_its_own_cost_and_other_data_is_left_alone(scenario):
    seen = []

    class Watcher(Mine):
        gain, model = "high", object()

        def observe(self, Q, R):
            self.update = self.applied = "data"
            seen.append((Q, R))

    costs = {"kind": "constant", "Q": [[2, 1], [1, 3]], "R": 0.5}
    dolqr.run({**scenario, "costs": costs}, algorithm=Watcher, horizon=2, trials=1)
    assert [(Q.tolist(), R.tolist()) for Q, R in seen] == [([[2, 1], [1, 3]], [[0.5]])] * 8


def test_a_target_is_told_to_those_that_ask_for_it(scenario):
    aims, told = [], []

    class Aiming(Mine):
        def aim(self, target):
            self.target = target
            aims.append(target.tolist())

        def act(self, state):
            return self.K0 @ (state - self.target)

        def observe(self, Q, R):
            pass

    class Asking(Mine):
        def observe(self, Q, R, target=None):
            told.append(target.tolist())

    regimes = [{"Q": 1, "R": 1, "target": [3, 1]}, {"Q": 2, "R": 1, "target": [0, 2]}]
    costs = {"kind": "switching", "regimes": regimes, "period": 2}
    scenario = {**scenario, "costs": costs, "horizon": 4, "trials": 1, "network": {"agents": 1}}
    found = dolqr.compare(scenario, ["fixed", Aiming, Asking])
    np.testing.assert_allclose(found["Aiming"].trial_cost, found["fixed"].trial_cost, rtol=1e-12)
    assert aims == [[3, 1], [0, 2]]
    assert told == [[3, 1], [3, 1], [0, 2], [0, 2]]


def test_a_law_may_ask_for_the_target(scenario):
    K = np.array([[-0.3, -0.5]])
    ours, theirs = (
        dolqr.run(scenario, algorithm="fixed", target=[3, 1], benchmark=benchmark)
        for benchmark in ({"K": K}, lambda state, target: K @ (state - target))
    )
    np.testing.assert_allclose(theirs.trial_regret, ours.trial_regret)


def test_the_guard_holds_a_controller_that_would_diverge(scenario):
    overruled = []

    class Wild(Mine):
        def act(self, state):
            return state[1]

        def applied(self, action):
            overruled.append(action)

    entrants = ["fixed", Wild, dolqr.Guarded(Wild)]
    fixed, wild, guarded = dolqr.compare(scenario, entrants, horizon=20_000, trials=1).values()
    assert (wild.summary["diverged_trials"], guarded.summary["diverged_trials"]) == (1, 0)
    assert guarded.summary["algorithm"] == "Wild (guarded)"
    assert guarded.summary["fallbacks"] > 0 < len(overruled)
    assert guarded.trial_cost < 1.25 * fixed.trial_cost


def test_its_model_is_judged_against_the_plant(scenario):
    class Guess(Mine):
        model = (scenario["plant"]["A"], scenario["plant"]["B"] + [[0.3], [0.4]])

    assert dolqr.run(scenario, algorithm=Guess).summary["estimate_error"] == pytest.approx(0.5)


def test_an_exception_has_its_traceback_and_place_and_finished_trials_are_kept(scenario):
    made, is_broken = [], True

    class Brittle(Mine):
        def __init__(self, context):
            super().__init__(context)
            self.steps, self.number = 0, len(made)
            made.append(self)

        def act(self, state):
            self.steps += 1
            if is_broken and (self.number, self.steps) == (2 * 4 + 1, 17):
                return {}["the missing key"]
            return super().act(state)

    with pytest.raises(KeyError, match="Brittle failed in trial 2, agent 1, step 17") as caught:
        dolqr.compare(scenario, ["fixed", Brittle], out="out")
    assert 'return {}["the missing key"]' in "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is None
    fault = caught.value.dolqr_fault
    assert (fault.part, fault.trial, fault.agent, fault.step) == ("controller", 2, 1, 17)
    np.testing.assert_allclose(fault.finished.trial_cost, fault.earlier["fixed"].trial_cost[:2])

    is_broken, made[:] = False, []
    resumed = dolqr.run(scenario, algorithm=Brittle, out="out/Brittle", resume=True)
    assert len(made) == 4
    assert resumed == dolqr.run(scenario, algorithm=Brittle)
    Brittle.version = "2"
    with pytest.raises(ValueError, match="algorithm_version"):
        dolqr.run(scenario, algorithm=Brittle, out="out/Brittle", resume=True)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ([1, 2], r"must be 1 number\(s\), but has the shape \(2,\)"),
        (None, "must hold real numbers"),
        (np.nan, "is NaN"),
    ],
)
def test_an_unusable_action_is_refused(scenario, action, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        dolqr.run(scenario, algorithm=type("Bad", (Mine,), {"act": lambda _, _state: action}))
    assert (caught.value.dolqr_fault.step, caught.value.dolqr_fault.finished) == (1, None)


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (dolqr.Controller, "must have a method act"),
        (Mine.__new__(Mine), "not an instance"),
        (np.sin, "subclass of dolqr.Controller"),
        (type("fixed", (Mine,), {}), "dolqr has one of that name"),
    ],
)
def test_what_is_no_controller_is_refused(scenario, algorithm, cause):
    with pytest.raises(ValueError, match=cause):
        dolqr.compare(scenario, [algorithm])


def test_ctrl_c_stops_it(scenario):
    class Interrupter(Mine):
        def __init__(self, context):
            super().__init__(context)
            if context.id == 0:
                threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()

    with pytest.raises(KeyboardInterrupt):
        dolqr.run(scenario, algorithm=Interrupter, horizon=10**9, benchmark={"K": [0, 0]})
