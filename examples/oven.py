"""An oven under a PI, which an operator hands over to `dolqr node --plant stdio`. See docs/tutorial.md.

    python3 oven.py --log
    python3 oven.py manual:300 auto:3000 frozen:600 -- dolqr node oven.toml --plant stdio --id 0

The first prints a log of the PI as CSV. The second runs each mode for that many steps, and prints how
well the oven was held beside a twin that stays under the PI.
"""

import json
import math
import random
import subprocess
import sys
from typing import Any

STEP_SECONDS = 5
TARGET, RESTING_POWER = 180.0, 40.0
KP, KI = 0.5, 0.003


class Oven:
    """It gains 4 degrees for each percent of power, with a lag of 150 s behind 20 s of dead time."""

    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self.inside = self.temperature = TARGET
        self.draught, self.integral = 0.0, RESTING_POWER
        self.pipe = [RESTING_POWER] * (20 // STEP_SECONDS)

    def heat(self, power: float) -> None:
        self.pipe.append(power)
        self.draught = 0.98 * self.draught + self.chance.gauss(0.0, 0.2)
        settled = 20.0 + 4.0 * (self.pipe.pop(0) + self.draught)
        self.inside += (settled - self.inside) * (1.0 - math.exp(-STEP_SECONDS / 150))
        self.temperature = self.inside + self.chance.gauss(0.0, 0.03)

    def pi(self, target: float) -> float:
        error = target - self.temperature
        self.integral += KI * STEP_SECONDS * error
        return min(max(KP * error + self.integral, 0.0), 100.0)


def log() -> None:
    """Print two hours under the PI, with a few changes of the target."""
    print("time (s),target,temperature,power")
    oven = Oven(1)
    for step in range(1440):
        target = TARGET + [0, 20, -10, 10, -20, 0, 15, -5][step // 180]
        power = oven.pi(target)
        print(f"{step * STEP_SECONDS},{target},{oven.temperature:.2f},{power:.3f}")
        oven.heat(power)


def run(shifts: list[str], command: list[str]) -> int:
    """Start the node, and be its plant and its operator."""
    node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(line: dict[str, Any]) -> Any:
        assert node.stdin is not None
        assert node.stdout is not None
        print(json.dumps(line), file=node.stdin, flush=True)
        reply = json.loads(node.stdout.readline() or '{"error": "the node has ended"}')
        if "error" in reply:
            sys.exit(reply["error"])
        return reply

    oven, twin, power = Oven(2), Oven(2), RESTING_POWER
    for shift in shifts:
        mode, _, count = shift.partition(":")
        ask({"mode": mode, "target": [TARGET]})
        squares, moves = [0.0, 0.0], []
        for step in range(int(count)):
            last, (power,) = power, ask({"state": [oven.temperature]})["action"]
            if mode == "manual":
                # The operator bumps the power up and down.
                power = RESTING_POWER + [5, -5, 0, -5, 5, 0, 0, 0][step // 50 % 8]
            ask({"applied": [power], "Q": 1, "R": 0.001, "move": 0.3})
            moves.append(abs(power - last))
            for at, own in enumerate((oven, twin)):
                squares[at] += (own.temperature - TARGET) ** 2 / int(count)
            oven.heat(power)
            twin.heat(twin.pi(TARGET))
        error, under_pi = map(math.sqrt, squares)
        print(f"{mode}: rms error {error:.2f} (PI: {under_pi:.2f}), first move {moves[0]:.2f}")
    node.communicate()
    return node.returncode


if __name__ == "__main__":
    arguments = sys.argv[1:]
    if arguments == ["--log"]:
        log()
    elif "--" in arguments:
        sys.exit(run(arguments[: arguments.index("--")], arguments[arguments.index("--") + 1 :]))
    else:
        sys.exit(__doc__)
