"""Heats the sample house of OCHRE, NREL's dwelling simulator, with an agent and with two thermostats.

    cargo xtask ochre       # installs dolqr and ochre-nrel in an environment of their own, and runs this

The house stands in Denver's typical winter, and is simulated at steps of ten minutes. Every half hour a
controller reads the air to 0.1 K and sets the heat. The band, the thermostats' schedule and the agent's
settings are those of examples/prices.toml. The heat is charged at German day-ahead prices of 2024 from the
folder that DOLQR_DATA names, or else at the example's synthetic ones, plus fees.
"""

import argparse
import contextlib
import csv
import datetime
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import ochre  # type: ignore[import, unused-ignore]
from numpy.typing import NDArray

import dolqr

Floats = NDArray[np.float64]
# From the step and the air's temperature to a control signal for the heating.
Controller = Callable[[int, float], dict[str, float]]

DAY, SUBSTEPS, AHEAD = 48, 3, 36
GAIN, REST, WEIGHT, CEILING = -3.0, 3.0, 1e-4, 23.0


def dwelling(days: int, month: int) -> Any:
    defaults = Path(ochre.__file__).parent / "defaults"
    with contextlib.redirect_stdout(io.StringIO()):
        return ochre.Dwelling(
            start_time=datetime.datetime(2018, month, 1),
            time_res=datetime.timedelta(minutes=30 / SUBSTEPS),
            duration=datetime.timedelta(days=days + 1),
            initialization_time=datetime.timedelta(days=1),
            hpxml_file=str(defaults / "Input Files/bldg0112631-up00.xml"),
            hpxml_schedule_file=str(defaults / "Input Files/bldg0112631_schedule.csv"),
            weather_file=str(defaults / "Weather/USA_CO_Denver.Intl.AP.725650_TMY3.epw"),
            save_results=False,
            verbosity=1,
            seed=1,
        )


def prices(steps: int, month: int) -> tuple[Floats, str]:
    """In EUR for a kW over a step, and where they are from."""
    file = Path(os.environ.get("DOLQR_DATA", ""), "series/smard_day_ahead_2024.clean.csv")
    if file.is_file():
        rows = csv.DictReader(file.read_text("utf-8").splitlines())
        hourly = [float(row["DE_LU"]) for row in rows if row["time_utc"] >= f"2024-{month:02}"]
    else:
        file = Path(__file__).parents[2] / "examples/prices.csv"
        lines = file.read_text("utf-8").splitlines()[2:]
        hourly = [float(line.split(";")[2].replace(",", ".")) for line in lines]
    return np.resize(np.repeat(hourly, 2), steps) * 0.0005 + 0.025, file.name


class Job:
    """What is known of each step beforehand."""

    def __init__(self, days: int, month: int, seed: int) -> None:
        self.days, self.month, self.seed = days, month, seed
        house = dwelling(days, month)
        weather = house.envelope.schedule[["Ambient Dry Bulb (C)", "Window Irradiance (W)"]]
        self.signals = weather.to_numpy().reshape(-1, SUBSTEPS, 2).mean(axis=1) * [1, 1e-3]
        self.most = house.get_equipment_by_end_use("HVAC Heating").capacity_max / 1e3
        hour = np.arange(len(self.signals)) % DAY / 2
        self.floor = np.where((hour >= 7) & (hour < 22), 20.0, 17.0)
        self.target = np.where((hour >= 5) & (hour < 22), 20.7, 17.7)
        self.price, self.source = prices(len(hour), month)

    def own_thermostat(self) -> Controller:
        """OCHRE's, which solves the house's equations for the heat that meets the setting."""
        return lambda step, _: {"Setpoint": self.target[step]}

    def fallback(self) -> Controller:
        return lambda step, air: {"Capacity": 1e3 * max(REST + GAIN * (air - self.target[step]), 0)}

    def agent(self) -> Controller:
        limits: dict[str, Any] = {"input_min": 0, "input_max": self.most}
        agent = dolqr.Agent(GAIN, u0=REST, plan_steps=AHEAD, signals=2, seed=self.seed, **limits)

        def control(step: int, air: float) -> dict[str, float]:
            known = slice(step, step + AHEAD + 1)
            agent.expect(
                target=self.target[known], output_min=self.floor[known], output_max=CEILING
            )
            agent.expect(price=self.price[known], signals=self.signals[known])
            heat = agent.act([air])[0]
            agent.observe(0, WEIGHT)
            agent.update()
            return {"Capacity": 1e3 * heat}

        return control

    def run(self, control: Controller) -> tuple[Floats, Floats]:
        """Each step's cost, and how far the air is outside the band at its start."""
        house = dwelling(self.days, self.month)
        heater, steps = house.get_equipment_by_end_use("HVAC Heating"), self.days * DAY
        heat, air = np.zeros(steps), np.zeros(steps)
        for step in range(steps):
            air[step] = house.envelope.indoor_zone.temperature
            signal = control(step, round(air[step], 1))
            for _ in range(SUBSTEPS):
                house.update({"HVAC Heating": dict(signal), "HVAC Cooling": {"Load Fraction": 0}})
                heat[step] += heater.capacity / 1e3 / SUBSTEPS
        outside = np.maximum(self.floor[:steps] - air, air - CEILING)
        return self.price[:steps] * heat + WEIGHT * heat**2, np.maximum(outside, 0)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--days", type=int, default=28, choices=range(2, 57), metavar="N", help="default: 28"
    )
    parser.add_argument(
        "--month", type=int, default=1, choices=(1, 2, 3, 11), help="the first; default: 1"
    )
    parser.add_argument("--seed", type=int, default=0, help="the agent's; default: 0")
    options = parser.parse_args()
    job = Job(options.days, options.month, options.seed)
    controllers = {
        "OCHRE's thermostat": job.own_thermostat(),
        "The agent's fallback": job.fallback(),
        "Agent": job.agent(),
    }
    print("| Controller | EUR a day | Second half | Mean excess, K | Second half | Worst excess |")
    print("| --- |" + " ---: |" * 5)
    for name, control in controllers.items():
        (cost, excess), half = job.run(control), slice(options.days * DAY // 2, None)
        figures = f"{DAY * cost.mean():.2f} | {DAY * cost[half].mean():.2f} | {excess.mean():.4f}"
        print(
            f"| {name} | {figures} | {excess[half].mean():.4f} | {excess.max():.2f} |", flush=True
        )
    print(f"\nPrices from {job.source}")


if __name__ == "__main__":
    main()
