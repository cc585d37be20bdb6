"""Runs the part of structured text that exported laws use, by turning each statement into Python."""

import re

FUNCTIONS = {
    "ABS": abs,
    "MIN": min,
    "MAX": max,
    "LIMIT": lambda low, value, high: min(max(value, low), high),
    "SEL": lambda choice, no, yes: yes if choice else no,
    "UDINT_TO_LREAL": float,
    "TRUE": True,
    "FALSE": False,
}


class Array(list):
    """A PLC has no negative indices."""

    def __getitem__(self, at):
        assert 0 <= at < len(self)
        return super().__getitem__(at)


def expression(text):
    text = re.sub(r"(?<![<>:])=", "==", text).replace("<>", "!=").replace(":=", "=")
    return re.sub(r"\b(AND|OR|NOT)\b", lambda word: word[0].lower(), text).replace(" MOD ", " % ")


def statement(line):
    """Its Python, and how it moves the indentation before and after."""
    if loop := re.fullmatch(r"FOR (\w+) := (\d+) TO (\d+)( BY -1)? DO", line):
        step = -1 if loop[4] else 1
        return f"for {loop[1]} in range({loop[2]}, {int(loop[3]) + step}, {step}):", 0, 1
    if test := re.fullmatch(r"(ELS)?IF (.*) THEN", line):
        return f"{'el' * bool(test[1])}if {expression(test[2])}:", -bool(test[1]), 1
    plain = {"ELSE": ("else:", -1, 1), "END_IF;": ("", -1, 0), "END_FOR;": ("", -1, 0)}
    return plain.get(line, ("return" if line == "RETURN;" else expression(line), 0, 0))


class Block:
    def __init__(self, text):
        text = re.sub(r"\(\*.*?\*\)", "", text, flags=re.DOTALL)
        head, body = text.removesuffix("END_FUNCTION_BLOCK\n").rsplit("END_VAR", 1)
        self.variables, names = dict(FUNCTIONS), []
        declaration = r"(\w+) : (?:ARRAY\[0\.\.(\d+)\] OF )?\w+(?: := ([^;]*))?;"
        for name, last, given in re.findall(declaration, head):
            value = eval(given, dict(FUNCTIONS)) if given else [0] * (int(last) + 1) if last else 0
            assert not last or len(value) == int(last) + 1
            self.variables[name] = Array(value) if last else value
            names.append(name)
        lines, depth = ["def call():", f" global {', '.join(names)}"], 1
        for line in filter(None, map(str.strip, body.splitlines())):
            code, before, after = statement(line)
            lines.append(" " * (depth + before) + code)
            depth += before + after
        exec("\n".join(lines), self.variables)

    def _given(self, flag, action):
        self.variables.update({flag: True, "u_applied": Array(action)})

    def applied(self, action):
        self._given("tracking", action)

    def restart(self, action):
        self._given("restart", action)

    def step(self, y, target):
        self.variables.update(y=Array(y), target=Array(target))
        self.variables["call"]()
        self.variables.update(tracking=False, restart=False)
        return list(self.variables["u"])
