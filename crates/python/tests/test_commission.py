"""Margins, exported code and laws from logs, against python-control, compilers and a simulator."""

import contextlib
import copy
import ctypes
import io
import json
import os
import pickle
import random
import re
import shutil
import subprocess
from pathlib import Path

import control
import numpy as np
import pytest
import tclab
from blark.parse import parse_source_code
from plc import Block

import dolqr

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2"]


class Compiled:
    """An exported law, built as a user would build it."""

    def __init__(self, folder, prefix="dolqr", real=np.float64):
        source, self.real = Path(folder) / f"{prefix}_law.c", real
        built = source.with_suffix(".so").absolute()
        subprocess.run(["cc", *STRICT, "-shared", "-fPIC", source, "-o", built], check=True)
        header = source.with_suffix(".h").read_text()
        self.inputs = int(re.search(r"_LAW_INPUTS (\d+)", header)[1])
        self.library, self.prefix = ctypes.CDLL(str(built)), prefix
        # Nothing may count on a state that starts as zeros.
        self.state = np.full(4096, np.nan)
        self.call("init")

    def call(self, name, *arrays):
        arrays = [self.state, *(np.array(array, dtype=self.real, ndmin=1) for array in arrays)]
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
        getattr(self.library, f"{self.prefix}_law_{name}")(*pointers)
        return arrays[-1]

    def step(self, y, target):
        return self.call("step", y, target, np.zeros(self.inputs))

    def applied(self, action):
        self.call("applied", action)

    def restart(self, action):
        self.call("restart", action)


class Process:
    """Lags behind a dead time, under a load, with a noisy sensor."""

    def __init__(self, gains, delay, seed, noise=0.02):
        self.gains, self.rng = np.atleast_2d(gains), np.random.default_rng(seed)
        self.x, self.noise = np.zeros(len(self.gains)), noise
        self.load, self.pipe = self.x.copy(), [np.zeros(self.gains.shape[1])] * delay
        self.y = self.x.copy()

    def step(self, action):
        self.pipe.append(np.array(action, dtype=float, ndmin=1))
        draws = self.noise * self.rng.normal(size=(2, len(self.x)))
        self.load = 0.9 * self.load + 3 * draws[0]
        self.x = 0.9 * self.x + 0.1 * (self.gains @ self.pipe.pop(0) + self.load)
        self.y = self.x + 0.2 * draws[1]


def drive(agent, plant, target, R=0.01):
    agent.aim(target)
    action = agent.act(plant.y)
    agent.observe(1, R)
    agent.update()
    plant.step(action)
    return action


LIMITS = {"input_min": -1.0, "input_max": 1.0}
CASES = {
    "gain": (1.0, 3, -0.5, LIMITS),
    "pid": (1.0, 3, dolqr.PID(0.6, 0.04, 0.3, filter=2), {**LIMITS, "dt": 0.5, "u0": 0.1}),
    "two loops": ([[1, 0.4], [-0.3, 0.8]], 1, dolqr.PID([0.5, 0.5], [0.03, 0.03]), LIMITS),
    "rate": (1.0, 2, -0.5, {**LIMITS, "input_rate": 0.2}),
    "on or off": (1.0, 0, -2.0, {**LIMITS, "on_off": 3}),
}


def train(gains, delay, fallback, settings, seed=1):
    agent, plant = dolqr.Agent(fallback, seed=seed, **settings), Process(gains, delay, seed + 1)
    while agent.record["steps"] < 3000 or agent.phase != "learning":
        assert agent.record["steps"] < 6000
        drive(agent, plant, np.full(len(plant.y), 0.2))
    agent.mode = "frozen"
    return agent, plant


@pytest.fixture(scope="module")
def trained():
    """Each case's agent and plant, frozen after learning."""
    agents = {name: train(*case) for name, case in CASES.items()}
    return lambda name: copy.deepcopy(agents[name])


@pytest.mark.parametrize("case", CASES)
def test_exported_code_is_the_frozen_agent_in_closed_loop(trained, case):
    agent, plant = trained(case)
    agent.export("law")
    agent.export("single", prefix="oven", float=True)
    laws = [
        (Compiled("law"), 1e-9),
        (Block(Path("law/dolqr_law.st").read_text()), 1e-9),
        (pickle.loads(pickle.dumps(agent.law)), 1e-9),
        (Compiled("single", "oven", np.float32), 1e-3),
    ]
    plants, saturated = [copy.deepcopy(plant) for _ in laws], 0
    for step in range(300):
        # The second target is out of reach.
        target = np.full(len(plant.y), [0.2, 1.6, -0.5, 0.2][(step + 20) // 40 % 4 * (step < 140)])
        action = drive(agent, plant, target)
        assert agent.phase == "learning"
        saturated += np.abs(action).max() == 1
        for (law, tolerance), own in zip(laws, plants, strict=True):
            played = law.step(own.y, target)
            assert np.abs(played - action).max() < tolerance, (step, law)
            own.step(played)
    assert saturated > 20


@pytest.mark.parametrize("case", CASES)
def test_each_language_restarts_tracks_and_survives_a_lost_sensor(trained, case):
    agent, plant = trained(case)
    agent.export("law")
    law, others = agent.law, [Compiled("law"), Block(Path("law/dolqr_law.st").read_text())]
    target, rng = np.zeros_like(plant.y), np.random.default_rng(0)
    for step in range(120):
        y = 0.3 * rng.normal(size=len(target))
        action = law.step(y, target)
        for other in others:
            assert other.step(y, target) == pytest.approx(action, abs=1e-9)
            assert other.step(y * np.nan, target) == pytest.approx(action, abs=1e-9)
        for own in (law, *others) if step % 7 == 0 else ():
            (own.restart if step % 3 else own.applied)(-action)


def test_a_law_that_is_taken_within_a_step_goes_on_from_that_step(trained):
    agent, plant = trained("on or off")
    agent.act(plant.y)
    agent.applied([1.0])
    law = agent.law
    agent.observe(1, 0.01)
    agent.update()
    plant.step([1.0])
    for _ in range(30):
        assert law.step(plant.y) == pytest.approx(drive(agent, plant, [0.2]), abs=1e-9)


def test_an_outside_parser_takes_the_structured_text():
    # This law has every optional part.
    agent, plant = dolqr.Agent(CASES["pid"][2], on_off=2, dt=0.5, **LIMITS), Process(1.0, 0, 0)
    for _ in range(100):
        drive(agent, plant, [0.2])
    text = agent.export(".", outputs="*) {x} (* 'a")[2].read_text()
    assert all(part in text for part in ("ceiling", "least_run", "fallback_start", "sample_time"))
    assert parse_source_code(text).exception is None
    assert parse_source_code(text.replace("END_VAR", "", 1)).exception is not None


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs gcc-arm-none-eabi")
@pytest.mark.parametrize("case", CASES)
def test_the_c_compiles_for_a_cortex_m_with_no_library(trained, case):
    agent = trained(case)[0]
    names = {"outputs": ["*/ #error ??/\n\\"] * len(agent.law.target)}
    for single, cpu in (
        (False, ["-mcpu=cortex-m0"]),
        (True, ["-mcpu=cortex-m4", "-mfloat-abi=hard"]),
    ):
        agent.export(".", float=single, cap=single, **names)
        flags = [*STRICT, *cpu, "-mthumb", "-ffreestanding", "-Wdouble-promotion", "-Wconversion"]
        subprocess.run(["arm-none-eabi-gcc", *flags, "-c", "dolqr_law.c"], check=True)
        needed = subprocess.check_output(["arm-none-eabi-nm", "-uj", "dolqr_law.o"], text=True)
        # The compiler itself may call these.
        allowed = ("mem",) if single else ("mem", "__aeabi_")
        assert all(name.startswith(allowed) for name in needed.split()), needed


class Rows(ctypes.Structure):
    _fields_ = (("rows", ctypes.c_void_p), ("count", ctypes.c_int))


@pytest.mark.parametrize(("move", "settings"), [(None, {}), (0.05, {}), (None, {"on_off": 2})])
def test_an_exported_planner_is_the_frozen_agent(move, settings):
    agent = dolqr.Agent(-0.5, seed=1, plan_steps=12, signals=1, **LIMITS, **settings)
    plant = Process([[1.0, 0.4]], 1, 3)
    parts = ["target", "price", "", "", "", "output_min", "", "signals"]

    def forecast(step):
        times = np.arange(step, step + 13.0)[:, None]
        price, signals = 0.01 * np.cos(times / 5), np.sin(times / 7) + np.sin(times**2) / 3
        band = {"output_min": np.array([[-0.45]]), "price": price}
        return {"target": 0.6 * np.sin(times / 11), "signals": signals, **band}

    def advance(step):
        agent.expect(**forecast(step))
        action = agent.act(plant.y)
        agent.observe(1, 0.01, move=move)
        agent.update()
        plant.step([*action, *forecast(step)["signals"][0]])
        return action

    for step in range(1500):
        advance(step)
    agent.mode = "frozen"
    agent.export(".", prefix="house")
    sources = ["house_plan.c", "house_qp.c"]
    subprocess.run(["cc", *STRICT, "-shared", "-fPIC", *sources, "-o", "plan.so"], check=True)
    library, state = ctypes.CDLL(str(Path("plan.so").absolute())), np.full(10**5, np.nan)
    library.house_plan_init(state.ctypes)
    twin, played = copy.deepcopy(plant), np.zeros(1)
    for step in range(1500, 1700):
        given = forecast(step)
        rows = [
            Rows(given[at].ctypes.data, len(given[at])) if at in given else Rows() for at in parts
        ]
        given_rows, lost = (Rows * 8)(*rows), np.full(1, np.nan)
        assert library.house_plan_step(state.ctypes, lost.ctypes, given_rows, played.ctypes) == 4
        assert library.house_plan_step(state.ctypes, twin.y.ctypes, given_rows, played.ctypes) < 2
        twin.step([*played, *given["signals"][0]])
        assert played == pytest.approx(advance(step), abs=1e-6), step
    if shutil.which("arm-none-eabi-gcc"):
        agent.export(".", prefix="house", float=True)
        subprocess.run(
            ["arm-none-eabi-gcc", *STRICT, "-mcpu=cortex-m4", "-c", *sources], check=True
        )


def test_the_json_holds_the_law_and_the_names(trained):
    agent = trained("pid")[0]
    paths = agent.export("law", outputs='a "b"\n')
    assert [path.name for path in paths] == [f"dolqr_law.{end}" for end in ("c", "h", "st", "json")]
    found = json.loads(paths[3].read_text())
    assert found["outputs"] == ['a "b"\n']
    assert np.array_equal(found["law"]["measurements"], agent.law.measurements)
    assert (found["law"]["sample_time"], found["law"]["input_rate"]) == (0.5, [None])
    assert "DOLQR_LAW_SAMPLE_TIME 0.5" in paths[1].read_text()
    with pytest.raises(ValueError, match="prefix must"):
        agent.export("other", prefix="../x")
    assert not Path("other").exists()


@pytest.mark.parametrize("case", ["gain", "pid"])
def test_margins_are_those_of_python_control_and_near_the_plants(trained, case):
    agent = trained(case)[0]
    (model, law), found = agent.to_control(), agent.margins()
    assert model.nstates >= 4
    frequencies = np.linspace(1e-4, np.pi - 1e-6, 3000) / model.dt

    def margins(plant):
        response = control.frequency_response(-law * plant, frequencies)
        gains, phases, peaks, _, crossovers, _ = control.stability_margins(response, returnall=True)
        delays = np.radians(phases % 360) / crossovers / model.dt
        return min(gains[gains > 1]), min(abs(phases)), min(delays), 1 / min(peaks)

    keys = ("gain_up", "phase", "delay", "peak_sensitivity")
    assert [found[key] for key in keys] == pytest.approx(margins(model), rel=5e-3)
    disk = control.disk_margins(-law * model, frequencies)[0]
    assert found["disk"] == pytest.approx(disk, rel=5e-3)
    true = margins(control.ss(control.tf(0.1, [1, -0.9, 0, 0, 0], model.dt)))[0]
    low, high = found["ranges"]["gain_up"]
    assert 0.75 < found["gain_up"] / true < 1.33
    assert 0.7 * true < low < found["gain_up"] < high < 1.4 * true


def test_step_responses_are_those_of_python_control(trained):
    agent = trained("two loops")[0]
    model = agent.to_control().model
    steps = control.step_response(model, np.arange(41)).outputs
    for own in agent.step_responses(40):
        at = own["output"], own["input"]
        assert own["values"] == pytest.approx(steps[at], abs=1e-9)
        assert own["gain"] == pytest.approx(model.dcgain()[at])
        assert (own["low"] <= own["values"]).all()
        assert (own["values"] <= own["high"]).all()
    assert agent.to_control(target=True).law.ninputs == 4


def test_nine_in_ten_ranges_hold_the_true_gain():
    truth, held = np.array(CASES["two loops"][0]), []
    for seed in range(1, 11):
        for own in train(*CASES["two loops"], seed)[0].step_responses(40):
            if own["gain_range"] is not None:
                low, high = own["gain_range"]
                held.append(low < truth[own["output"], own["input"]] < high)
    # By chance, that share falls below three quarters about once in 100 tries.
    assert len(held) >= 20
    assert np.mean(held) >= 0.75, (sum(held), len(held))


def test_an_agent_without_a_model_says_so_and_still_exports_its_fallback():
    agent = dolqr.Agent(dolqr.PID(2, 0.5), algorithm="fixed", **LIMITS)
    for ask in (agent.margins, agent.to_control, agent.step_responses):
        with pytest.raises(ValueError, match="model has not been learned"):
            ask()
    plant = Process(1.0, 0, 0)
    for _ in range(5):
        drive(agent, plant, [0.3])
    agent.export(".")
    law = Compiled(".")
    for _ in range(30):
        assert law.step(plant.y, [0.9]) == pytest.approx(drive(agent, plant, [0.9]), abs=1e-12)


def logged(plant, targets, kp=0.6, ki=0.04):
    """The outputs and inputs under a PI."""
    rows, integral = [], 0.0
    for target in targets:
        integral += ki * (target - plant.y[0])
        rows.append((plant.y[0], kp * (target - plant.y[0]) + integral))
        plant.step(rows[-1][1])
    return np.array(rows).T


def test_a_closed_loop_log_gives_a_law_that_holds_a_target_on_another_plant():
    targets = np.repeat([0, 1, -1, 0.5, 2, 0, -1, 1], 300)
    y, u = logged(Process(2.0, 30, 5), targets, 0.15, 0.006)
    found = dolqr.commission(y, u, targets=targets, input_min=-5, input_max=5, out="law")
    present, response = found.summary["present"], found.step_responses()[0]
    assert (present["kp"][0], present["ki"][0]) == pytest.approx((0.15, 0.006))
    assert response["gain"] == pytest.approx(2, rel=0.1)
    assert response["dead_time"] * found.dt == pytest.approx(30, abs=3)
    assert found.margins()["ranges"]["gain_up"][0] >= 2
    assert "present controller" in Path("law/report.html").read_text()

    others = [found.law, Block(Path("law/dolqr_law.st").read_text())]
    linear = found.to_control(target=True).law
    law, moves = Compiled("law"), 0.01 * np.sin(np.outer([1, 2], np.arange(30)))
    for (y, target), action in zip(
        moves.T, control.forced_response(linear, U=moves).y[0], strict=True
    ):
        for own in (law, *others):
            assert own.step([y], [target]) == pytest.approx([action], abs=1e-9)
    for own in (law, *others):
        own.restart([1.0])
        assert own.step([2.0], [2.0]) == pytest.approx([1.0], abs=1e-9)

    law, plant = Compiled("law"), Process(2.0 * 1.7, 30, 6, noise=0)
    for step in range(3000):
        action = law.step(plant.y, [3]) if step % found.dt == 0 else action
        plant.step(action + 0.4)
    assert plant.y[0] == pytest.approx(3, abs=1e-3)


def test_a_sample_time_that_hides_the_dead_time_is_warned_of():
    targets = np.repeat([0, 1, -1, 0.5, 2, 0, -1, 1], 400)
    y, u = logged(Process(2.0, 60, 5), targets, 0.1, 0.003)
    assert dolqr.commission(y, u, input_min=-5, input_max=5).dt > 2
    with pytest.warns(UserWarning, match="margins may (thus )?be wrong"):
        dolqr.commission(y, u, input_min=-5, input_max=5, dt=1)


@pytest.mark.parametrize("column", [0, 1])
def test_a_wild_reading_is_left_out_of_the_model_and_the_limits(column):
    log = logged(Process(2.0, 0, 5), np.repeat([0, 1, -1, 0.5, 2, 0], 150))
    log[column, 400] = 500
    with pytest.warns(UserWarning, match="reads a wild 500|keeps to what") as told:
        found = dolqr.commission(*log)
    assert len(told) == 2
    assert found.step_responses()[0]["gain"] == pytest.approx(2, rel=0.15)
    assert found.law.input_max[0] < 5


def test_a_log_that_cannot_determine_the_model_is_refused():
    y, u = logged(Process(1.0, 3, 5), np.ones(2000))
    with pytest.raises(ValueError, match=r"cannot determine the model.*fixed target"):
        dolqr.commission(y, u)
    noise = np.random.default_rng(0).normal(size=(2, 2000))
    with pytest.raises(ValueError, match="cannot determine the model"):
        dolqr.commission(*noise)
    with pytest.raises(ValueError, match="at least 50 are needed"):
        dolqr.commission(*noise[:, :20])


@pytest.mark.parametrize("gains", [[[1.0, 0.5]], [[1.0], [0.5]]])
def test_a_plant_that_is_not_square_holds_its_first_output(gains):
    plant, rng, rows = Process(gains, 1, 3), np.random.default_rng(1), []
    for action in np.repeat(rng.uniform(-1, 1, (40, len(gains[0]))), 25, axis=0):
        rows.append((plant.y, action))
        plant.step(action)
    found = dolqr.commission(*map(np.array, zip(*rows, strict=True)), dt=1, **LIMITS)
    law, plant = found.law, Process(gains, 1, 4, noise=0)
    for _ in range(600):
        plant.step(law.step(plant.y, np.full(len(gains), 0.5)) + 0.1)
    assert found.margins()["stable"]
    assert plant.y[0] == pytest.approx(0.5, abs=1e-4)


def test_a_fit_with_lags_and_signals_is_a_prior_at_its_own_sample_time():
    plant, rng = Process([[1.0, -0.5]], 2, 7), np.random.default_rng(2)
    inputs, y = rng.normal(size=(3000, 2)), []
    for row in inputs:
        y.append(plant.y)
        plant.step(row)
    fit = dolqr.identify(np.array(y), inputs[:, 0], signals=inputs[:, 1], lags=4)
    assert (fit.A.shape, fit.B.shape, fit.E.shape, fit.K0.shape) == (
        (13, 13),
        (13, 1),
        (13, 1),
        (1, 13),
    )
    for signals in (0, 1):
        agent = dolqr.Agent(-0.5, prior=fit, signals=signals)
        drive(agent, Process(1.0, 2, 8), [0])
        responses = pickle.loads(pickle.dumps(agent)).step_responses(10)
        assert len(responses) == 1 + signals
        for own, gain in zip(responses, [1, -0.5], strict=False):
            true = gain * (1 - 0.9 ** np.maximum(np.arange(11) - 2, 0))
            assert own["values"] == pytest.approx(true, abs=0.03)
    timed = dolqr.Model(**{**vars(fit), "dt": 5.0})
    dolqr.Agent(-0.5, prior=timed, dt=5.01)
    with pytest.raises(ValueError, match=r"sample time of 5, but the plant's is 1"):
        dolqr.Agent(-0.5, prior=timed, dt=1)


@pytest.mark.skipif("DOLQR_DATA" not in os.environ, reason="needs the published data")
@pytest.mark.parametrize("targets", [(50, 40), (35, 45)])
def test_the_law_from_the_tclab_log_holds_new_targets_on_its_simulator(cli, targets):
    log = Path(os.environ["DOLQR_DATA"]) / "logs/tclab_mimo.original.txt"
    found = cli.json("commission", log, "--outputs", "4,5", "--inputs", "2,3")
    assert "Temperature 1 (degC)" in Path("law/report.html").read_text()
    dolqr.Agent(-2 * np.eye(2), prior="law/plant.json", dt=found["dt"])
    random.seed(1)
    with contextlib.redirect_stdout(io.StringIO()):
        lab = tclab.TCLabModel(synced=False)
    law, errors, lab.tlast = Compiled("law"), [], 0.0
    for time in np.arange(found["dt"], 3000, found["dt"]):
        lab.U1, lab.U2 = law.step([lab.T1, lab.T2], targets).tolist()
        lab.update(time)
        errors += [np.subtract([lab.T1, lab.T2], targets)] if time > 1000 else []
    # The sensor's steps are 0.32 degrees.
    assert np.abs(errors).max() < 1
    assert np.abs(np.mean(errors, axis=0)).max() < 0.1
