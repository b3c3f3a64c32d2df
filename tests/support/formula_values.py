"""Works out printed equations as a reader would: by looking up each symbol, with loops for the sums."""

import functools
import itertools
import math
import operator

from slow_model import GRID, Moment, SlowModel
from tbcompile.report.math import formulas as f
from tbcompile.report.math.section import equations
from tbcompile.report.math.translation import Translator, level_label

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "in": lambda x, among: x in among}
OPERATORS |= {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge, "==": operator.eq}
OPERATORS |= {"and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b)}
FUNCTIONS = {"min": min, "max": max, "abs": abs}


class Reader:
    """A level is a pair of its stratum and its place. Parameters and people come from the slow model."""

    def __init__(self, program, spec, scenario, t):
        self.slow = SlowModel(spec, scenario)
        start = Moment(self.slow, spec["time"]["start"], 0, {}, with_hooks=False)
        self.moment = Moment(self.slow, t, t + GRID / 4, {name: start.name(name) for name in self.slow.axes})
        self.groups = equations(program, list(self.slow.hooks))
        self.defined = {
            equation.left.name: equation
            for heading, group in self.groups.items()
            for equation in group
            if heading not in ("Compartments", "Initial values", "Outputs")
        }
        self.strata = {letter: name for name, letter in Translator(program).letters.items()}
        self.levels = {
            level_label(program, name, at): (name, at)
            for name, levels in self.slow.strata.items()
            for at in range(len(levels))
        }
        self.symbol = functools.cache(self.symbol)

    def everywhere(self, indices):
        names = [self.strata[index.letter] for index in indices]
        levels = [[(name, at) for at in range(len(self.slow.strata[name]))] for name in names]
        return [dict(zip(indices, cell, strict=True)) for cell in itertools.product(*levels)]

    def cell(self, levels):
        return {name: self.slow.strata[name][at] for name, at in levels}

    def symbol(self, name, levels):
        if any(at < 0 for _, at in levels):
            return 0.0
        if name in self.defined:
            equation = self.defined[name]
            return self.value(equation.right, dict(zip(equation.left.indices, levels, strict=True)))
        if name == "ageing.rate":
            bands = [*map(int, self.slow.strata["age"]), math.inf]
            return 1 / (bands[levels[0][1] + 1] - bands[levels[0][1]])
        if name.endswith(".length"):
            hook = self.slow.hooks[name.removesuffix(".length")]
            return hook.get("duration", hook.get("end", 0) - hook["start"]) - hook.get("ramp", 0) / 2
        return self.moment.name(name).at(self.cell(levels))

    def value(self, formula, bound):
        def of(part):
            return self.value(part, bound)

        match formula:
            case f.Number(value):
                return value
            case f.Word(text):
                return self.levels[text]
            case f.Index():
                return bound[formula]
            case f.Symbol(name, indices):
                return self.symbol(name, tuple(map(of, indices)))
            case f.Joined(("", "-"), (f.Index() as index, _)):
                return bound[index][0], bound[index][1] - 1
            case f.Joined(("not",), (operand,)):
                return not of(operand)
            case f.Joined(signs, operands):
                total = -of(operands[0]) if signs[0] == "-" else of(operands[0])
                for sign, operand in zip(signs[1:], operands[1:], strict=True):
                    total = OPERATORS[sign](total, of(operand))
                return total
            case f.Fraction(top, bottom):
                return of(top) / of(bottom)
            case f.Power(base, exponent):
                return of(base) ** of(exponent)
            case f.Indicator(condition):
                return float(of(condition))
            case f.Listed(items):
                return list(map(of, items))
            case f.Total(indices, body):
                assert not bound.keys() & set(indices), "a sum reuses an index"
                return sum(self.value(body, bound | inner) for inner in self.everywhere(indices))
            case f.Cases(rows):
                return next(of(value) for value, condition in rows if condition is None or of(condition))
            case f.Applied(f.Word(name), arguments):
                return (FUNCTIONS.get(name) or getattr(math, name))(*map(of, arguments))
            case f.Applied(f.Symbol(name, indices), (time,)):
                if name.endswith(".strength"):
                    hook = self.slow.hooks[name.removesuffix(".strength")]
                    return self.moment.strength({key: hook[key] for key in hook.keys() - {"where"}}).at({})
                series = self.moment.series(self.slow.spec["series"][name], self.moment.t - of(time))
                return series.at(self.cell(map(of, indices)))
        raise AssertionError(formula)
