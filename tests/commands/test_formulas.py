"""Random formulas against Python's value of the same mathematics. PICROM_FORMULAS asks for more."""

import json
import math
import operator
import os
import random
from typing import NamedTuple

import numpy as np
from command import SANITIZED, CommandTest, rows

# The parameters take the constants' own values, so that differences are exactly 0.
NUMBERS = (0, 0.1, 0.3, 0.5, 1, 2, 3, 7, 1e-3)
IN_MATH = ("acos", "acosh", "asin", "asinh", "atan", "atanh", "ceil", "cos", "cosh", "erf", "erfc")
IN_MATH += ("exp", "floor", "gamma", "log", "log10", "sin", "sinh", "sqrt", "tan", "tanh")
FUNCTIONS = {name: getattr(math, name) for name in IN_MATH} | {
    "abs": abs,
    "sech": lambda x: 1 / math.cosh(x),
    "sign": lambda x: (x > 0) - (x < 0),
    "heaviside": lambda x: (x > 0) + (x == 0) / 2,
}
OF_TWO = {"atan2": math.atan2, "max": max, "min": min, "pow": math.pow}
# How tightly each kind of term binds.
CHOICE, OR, AND, COMPARISON, SUM, PRODUCT, NEGATION, POWER, ATOM = range(9)
OPERATORS = {
    "||": (OR, lambda a, b: bool(a or b)),
    "&&": (AND, lambda a, b: bool(a and b)),
    "<": (COMPARISON, operator.lt),
    "<=": (COMPARISON, operator.le),
    ">": (COMPARISON, operator.gt),
    ">=": (COMPARISON, operator.ge),
    "==": (COMPARISON, operator.eq),
    "!=": (COMPARISON, operator.ne),
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    "/": (PRODUCT, operator.truediv),
    "^": (POWER, math.pow),
}


class Term(NamedTuple):
    text: str
    binding: int
    value: object  # a function of the parameters

    def within(self, binding):
        """Its text, with only the brackets that mathematics needs."""
        return self.text if self.binding >= binding else f"({self.text})"


def applied(text, binding, function, *terms):
    return Term(text, binding, lambda p: float(function(*(term.value(p) for term in terms))))


def draw_term(chance, depth):
    if depth == 0 or chance.random() < 0.1:
        leaf = chance.choice(["a", "b"] * 4 + [*NUMBERS, "pi"])
        return Term(str(leaf), ATOM, lambda p: float((p | {"pi": math.pi}).get(leaf, leaf)))
    x, y, z = (draw_term(chance, depth - 1) for _ in range(3))
    kind, gap = chance.random(), chance.choice(["", " "])
    if kind < 0.2:
        name = chance.choice(list(FUNCTIONS))
        return applied(f"{name}{gap}({x.text})", ATOM, FUNCTIONS[name], x)
    if kind < 0.26:
        name = chance.choice(list(OF_TWO))
        return applied(f"{name}({x.text},{gap}{y.text})", ATOM, OF_TWO[name], x, y)
    if kind < 0.34:
        return applied(f"-{x.within(POWER)}", NEGATION, operator.neg, x)
    if kind < 0.4:
        text = f"{x.within(OR)} ? {y.within(OR)} : {z.text}"
        return Term(text, CHOICE, lambda p: y.value(p) if x.value(p) else z.value(p))
    sign = chance.choice([*OPERATORS, *"+-*/" * 3])
    binding, function = OPERATORS[sign]
    left = x.within(binding + (binding in (COMPARISON, POWER)))
    right = y.within(NEGATION if binding == POWER else binding + 1)
    return applied(f"{left}{gap}{sign}{gap}{right}", binding, function, x, y)


class Formulas(CommandTest):
    def solve(self, formula, members, status=0):
        """One particle drifts with the formula's value, which is thus its box's momentum."""
        lines = ["a,b", *(f"{own['a']},{own['b']}" for own in members)]
        (self.folder / "members.csv").write_text("\n".join(lines))
        beam = {"drift": f"atan({formula}) + 0 * a * b", "spread": 0}
        case = {
            "plasma": {"wavenumber": 2 * math.pi, "amplitude": 0, "particles": 1, "beams": [beam]},
            "ensemble": {"file": "members.csv"},
            "time": {"end": 0.01, "step": 0.01},
            "output": {"checkpoint_seconds": 0, "modes": 0},
        }
        (self.folder / "case.json").write_text(json.dumps(case))
        return self.picrom("run", "case.json", "--overwrite", "--out", self.out, status=status)

    def test_each_has_pythons_value(self):
        compared = 0
        for seed in range(int(os.environ.get("PICROM_FORMULAS", "20" if SANITIZED else "120"))):
            chance = random.Random(seed)
            term, members, wanted = draw_term(chance, chance.choice([2, 3, 4])), [], []
            for member in ({"a": a, "b": b} for a in NUMBERS for b in NUMBERS[1::2]):
                try:
                    wanted.append(math.atan(term.value(member)))
                    members.append(member)
                except (ArithmeticError, ValueError):
                    pass  # mathematics has no value there
            if not members:
                continue
            with self.subTest(seed=seed, formula=term.text):
                self.solve(term.text, members)
                got = [float(row["momentum"]) for row in rows(self.out / "diagnostics.csv")]
                np.testing.assert_allclose(got[: len(members)], wanted, 1e-9, 1e-12)
            compared += len(members)
        self.assertGreater(compared, 400)

    def test_a_chain_of_comparisons_is_refused_with_a_form_that_works(self):
        members = [{"a": a, "b": 1} for a in (0, 0.3, 2)]
        said = self.solve("0.1 < a <= b", members, status=2).stderr
        self.assertIn('write "atan(0.1 < a && a <= b) + 0 * a * b"', said)
        self.solve("0.1 < a && a <= b", members)
        got = [float(row["momentum"]) for row in rows(self.out / "diagnostics.csv")]
        np.testing.assert_allclose(got[:3], [0, math.pi / 4, 0], atol=1e-12)
