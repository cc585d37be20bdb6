"""A cart on a rail, controlled by one `dolqr node --plant stdio`.

Give it the command that starts the node, and start one for each agent of stdio.toml:

    python3 examples/python_plant.py dolqr node examples/stdio.toml --plant stdio \
        --id 1 --listen tcp/127.0.0.1:7448 --connect tcp/127.0.0.1:7447

It prints the node's final report. docs/fleet.md describes the lines.
"""

import argparse
import json
import random
import subprocess
import sys
from typing import IO, Any

STEP_SECONDS = 0.1


def ask(to_node: IO[str], from_node: IO[str], line: dict[str, Any]) -> dict[str, Any]:
    """Write one line, and read the one line that answers it."""
    print(json.dumps(line), file=to_node, flush=True)
    answer = from_node.readline()
    if not answer:
        raise BrokenPipeError
    reply: dict[str, Any] = json.loads(answer)
    return reply


def drive(to_node: IO[str], from_node: IO[str], chance: random.Random) -> dict[str, Any]:
    """Run the cart until the node ends, and return its report."""
    position = speed = force = 0.0
    while True:
        reply = ask(to_node, from_node, {"state": [position, speed]})
        if "action" in reply:
            (force,) = reply["action"]
            # The price of force is revealed only after the action.
            cost = {"Q": [1.0, 0.1], "R": chance.uniform(0.05, 0.15)}
            reply = ask(to_node, from_node, cost)
        if "step" not in reply:
            return reply
        if "error" in reply:
            # Without an action, the cart keeps the last force.
            print(f"step {reply['step']}: {reply['error']}", file=sys.stderr)
        position += STEP_SECONDS * speed + chance.gauss(0.0, 0.01)
        speed += STEP_SECONDS * force + chance.gauss(0.0, 0.05)


def main(command: list[str]) -> int:
    """Start the node, and be its plant."""
    if not command:
        print(__doc__, file=sys.stderr)
        return 2
    # The agent's number is the seed, so each cart has disturbances of its own.
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--id", type=int, default=0)
    chance = random.Random(parser.parse_known_args(command)[0].id)
    node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert node.stdin is not None
    assert node.stdout is not None
    try:
        print(json.dumps(drive(node.stdin, node.stdout, chance)))
    except BrokenPipeError:
        # The node has gone. It wrote either its report here or its reason to standard error.
        print(node.stdout.read(), end="")
    node.communicate()
    return node.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
