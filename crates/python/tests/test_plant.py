import json
from pathlib import Path

import control
import gymnasium
import numpy as np
import pytest

import dolqr

A, B = np.array([[0.9, 0.3], [-0.1, 0.7]]), np.array([[0.2], [1.0]])
K = np.array([[-0.3, -0.5]])


def linear(state, action):
    return A @ state + B @ action


@pytest.fixture
def scenario(scenario):
    return {**scenario, "horizon": 100, "controller": {"K0": [-0.1, -0.2], "algorithm": "fixed"}}


def recorder(action):
    """A controller that plays `action`, and the calls that it gets."""
    calls = []

    class Recorder(dolqr.Controller):
        def act(self, state):
            calls.append(("act", state.tolist()))
            return action

        def applied(self, action):
            calls.append(("applied", action.tolist()))

        def interrupt(self):
            calls.append(("interrupt",))

    return Recorder, calls


def alone(plant, K0, **overrides):
    base = {"trials": 1, "network": {"agents": 1}, "costs": {"kind": "constant"}}
    return dolqr.run({**base, "plant": plant, "controller": {"K0": K0}}, **overrides)


@pytest.mark.parametrize(
    "system", [linear, control.nlsys(lambda _t, x, u, _p: linear(x, u), states=2, inputs=1, dt=1)]
)
def test_a_linear_step_meets_the_scenarios_own_disturbances(scenario, system):
    W = [[0.5, 0.2], [0.2, 0.3]]
    ours = dolqr.run(scenario, plant={"W": W}, benchmark={"K": K})
    theirs = {**scenario, "plant": {"system": system, "W": W}}
    for benchmark in ({"K": K}, lambda state: K @ state):
        found = dolqr.run(theirs, benchmark=benchmark)
        np.testing.assert_allclose(found.trial_regret, ours.trial_regret, rtol=1e-9)
    bare = dolqr.run(theirs)
    np.testing.assert_allclose(bare.trial_cost, ours.trial_cost, rtol=1e-9)
    assert bare.summary["cost_ratio"] is None
    assert np.isnan(bare.trial_regret).all()
    np.testing.assert_array_equal(bare.plot().lines[0].get_xdata(), bare.trial_cost)


def test_a_law_is_a_benchmark_on_the_scenarios_plant(scenario):
    found = dolqr.run(scenario, benchmark=lambda state: K @ state)
    np.testing.assert_allclose(
        found.trial_regret, dolqr.run(scenario, benchmark={"K": K}).trial_regret
    )


def test_a_continuous_system_is_sampled_with_the_action_held(scenario):
    system = control.ss([[0, 1], [-2, -1]], [[0], [1]], np.eye(2), 0)
    curved = control.nlsys(lambda _t, x, u, _p: system.A @ x + system.B @ u, states=2, inputs=1)
    exact = dolqr.run(scenario, plant={"system": system, "dt": 0.2}, trials=1)
    found = dolqr.run({**scenario, "plant": {"system": curved, "dt": 0.2, "W": 0.5}}, trials=1)
    np.testing.assert_allclose(found.trial_cost, exact.trial_cost, rtol=1e-6)
    assert found.summary["warnings"] == []
    with pytest.raises(ValueError, match=r"plant\.dt is missing"):
        dolqr.run(scenario, plant=curved)


def test_a_system_that_escapes_has_diverged():
    system = control.nlsys(lambda _t, x, _u, _p: 1 + x**2, states=1, inputs=1)
    with pytest.warns(UserWarning, match="diverged"):
        found = alone({"system": system, "dt": 1, "W": 0}, 0, horizon=5, algorithm="fixed")
    # It is tan(t).
    assert found.summary["diverged"] == [{"trial": 0, "agent": 0, "step": 2}]


def test_a_function_that_takes_rng_makes_its_own_noise(scenario):
    def quiet(state, action, rng):
        return linear(state, action)

    def noisy(state, action, rng):
        return linear(state, action) + rng.laplace(size=2)

    assert dolqr.run(scenario, plant=quiet).summary["average_cost"] == 0
    found = dolqr.run(scenario, plant=noisy, benchmark={"K": [-0.1, -0.2]})
    assert len(set(found.trial_cost)) == 3
    assert (found.trial_regret == 0).all()


def test_a_class_has_limits_episodes_and_a_sensor():
    class Counter(dolqr.Plant):
        input_max = 2

        def reset(self):
            return 1

        def step(self, state, action):
            return dolqr.Step(state + action, applied=0.5 if state > 1 else None, ends=state > 1)

        def measure(self, state):
            return 10 * state

    Recorder, calls = recorder(7)
    found = alone(Counter, 0, horizon=3, algorithm=Recorder)
    first = [("act", [10]), ("applied", [2])]
    assert calls == [*first, ("act", [30]), ("applied", [0.5]), ("interrupt",), *first]
    assert found.summary["average_cost"] == pytest.approx((5 + 9.25 + 5) / 3)


def test_gymnasium_gives_limits_episodes_and_paired_resets():
    env = gymnasium.make("Pendulum-v1", max_episode_steps=2)
    plant = dolqr.Gym(env, lambda seen: [np.arctan2(seen[1], seen[0]), seen[2]])
    (Pushing, pushes), (Resting, rests) = recorder(5), recorder(0)
    found = alone(plant, [0, 0], horizon=4, algorithm=Pushing)
    alone(plant, [0, 0], horizon=4, algorithm=Resting)
    assert found.summary["custom"]["environment"] == "Pendulum-v1"
    assert [call[0] for call in pushes] == ["act", "applied", "act", "applied", "interrupt"] * 2
    assert pushes[1] == ("applied", [2])
    assert pushes[0] == rests[0] != rests[3] == pushes[5]
    # A torque of 2 adds 3 * 2 * 0.05 to the speed.
    assert pushes[2][1][1] - rests[1][1][1] == pytest.approx(0.3, abs=1e-5)
    assert alone(env, [0, 0, 0], horizon=4, algorithm="fixed").scenario["plant"]["states"] == 3


def test_an_exception_names_the_plant(scenario):
    def broken(state, action):
        raise ArithmeticError("no such state")

    with pytest.raises(ArithmeticError, match="plant of broken failed in trial 0, agent 0, step 1"):
        dolqr.run(scenario, plant=broken)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"plant": gymnasium.make("CartPole-v1")}, "action space must be a Box"),
        ({"plant": control.tf(1, [1, 1])}, "must be a StateSpace, a nonlinear system"),
        ({"plant": lambda _x, _u: [1, 2, 3]}, r"next state must be 2 number"),
        ({"plant": {"system": linear, "noise": "uniform"}}, "must be gaussian"),
        ({"plant": gymnasium.make("Pendulum-v1")}, r"plant\.states"),
        ({"benchmark": {"law": 3}}, "must be a function"),
    ],
)
def test_what_does_not_fit_is_refused(scenario, overrides, cause):
    with pytest.raises(ValueError, match=cause):
        dolqr.run(scenario, **overrides)


def test_a_copied_environment_keeps_its_changes():
    def heavy():
        env = gymnasium.make("InvertedPendulum-v5")
        env.unwrapped.model.body_mass[1] *= 10
        return env

    def run(plant):
        return alone(plant, [0, 1, 0, 0], horizon=10, algorithm="fixed").summary["average_cost"]

    assert run(heavy()) == run(dolqr.Gym(heavy)) != run(dolqr.Gym("InvertedPendulum-v5"))
    assert dolqr.Gym(heavy())._identity == dolqr.Gym(heavy)._identity is not None
    assert dolqr.Gym("InvertedPendulum-v5")._identity is None


def test_a_shared_or_a_vector_environment_is_refused():
    env = gymnasium.make("Pendulum-v1")
    with pytest.raises(ValueError, match="same environment twice"):
        alone(dolqr.Gym(lambda: env), [0, 0, 0], horizon=2, algorithm="fixed")
    vector = gymnasium.make_vec("Pendulum-v1", num_envs=2)
    for plant in (vector, lambda: vector):
        with pytest.raises(ValueError, match=r"vector environment.*network\.agents"):
            dolqr.Gym(plant)


def test_a_run_resumes_only_with_the_same_environment():
    def run(options=None, **settings):
        plant = dolqr.Gym(gymnasium.make("Pendulum-v1", **settings), options=options)
        return alone(plant, [0, 0, 0], horizon=2, algorithm="fixed", out="run", resume=True)

    assert run(g=9.0) == run(g=9.0)
    for change in ({"g": 2.0}, {}, {"g": 9.0, "options": {"x_init": 0.1}}):
        with pytest.raises(ValueError, match="run"):
            run(**change)


@pytest.mark.filterwarnings("ignore:these trials come from")
@pytest.mark.parametrize("is_bare", [True, False])
def test_a_run_of_the_second_release_resumes_with_its_settings_unchecked(is_bare, monkeypatch):
    def run(out, horizon=5):
        env = gymnasium.wrappers.ClipReward(gymnasium.make("Pendulum-v1", g=9.0), -1, 1)
        plant = env if is_bare else dolqr.Gym(env, options={"x_init": 0.1}, version="b")
        settings = {"trials": 2, "algorithm": "fixed", "resume": True}
        return alone(plant, [0, 0, 0], horizon=horizon, out=out, **settings)

    # That release wrote the same folder, but for its number and the settings.
    with monkeypatch.context() as patch:
        patch.setattr("dolqr._gym._settings", lambda *_: [])
        run("old")
    Path("old/trials/000001.json").unlink()
    with pytest.raises(ValueError, match="environment_version differs"):
        run("old")
    header = json.loads(Path("old/run.json").read_text())
    assert header["scenario"].get("environment_version") == (None if is_bare else "b")
    Path("old/run.json").write_text(json.dumps({**header, "version": "0.2.0"}))

    with pytest.raises(ValueError, match="horizon differs"):
        run("old", horizon=6)
    with pytest.warns(UserWarning, match="could not be checked"):
        found = run("old").summary
    assert found["trials"] == 2
    assert found["average_cost"] == run("new").summary["average_cost"]


def test_a_sampled_system_must_agree_with_the_step(scenario):
    sampled = control.ss(scenario["plant"]["A"], scenario["plant"]["B"], np.eye(2), 0, 0.1)
    curved = control.nlsys(lambda _t, x, _u, _p: x / 2, states=2, inputs=1, dt=0.1)
    short = {**scenario, "horizon": 5}
    for system in (sampled, curved):
        dolqr.run({**short, "plant": {"system": system, "dt": 0.1}}, algorithm="fixed")
        with pytest.raises(ValueError, match=r"sampled every 0\.1, but plant\.dt is 0\.2"):
            dolqr.run({**short, "plant": {"system": system}}, plant={"dt": 0.2})
    with pytest.raises(ValueError, match=r"plant\.dt is 0\.2"):
        dolqr.sweep({**short, "plant": sampled}, {"plant.dt": [0.1, 0.2]})
    gain = control.ss(0.5, [[1, 0]], 0.1, [[0.1, 0.2]], 0.5)
    with pytest.raises(ValueError, match=r"but K0 is sampled every 0\.5"):
        dolqr.run(short, plant=sampled, controller={"K0": gain})
