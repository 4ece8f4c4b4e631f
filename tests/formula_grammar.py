"""Random formulas that R, fvr and R_compat spell alike, and data with gaps to try them on."""

import pandas as pd


def gappy_data(rng, n_rows=90):
    data = pd.DataFrame(rng.uniform(0.5, 4, (n_rows, 4)), columns=["y", "a", "b", "x.1"])
    data["k"] = rng.integers(1, 4, n_rows).astype(float)
    data["t"] = pd.array(rng.random(n_rows) < 0.5, "boolean")
    data["f"] = rng.choice(list("pqr"), n_rows).astype(object)
    data["g"] = pd.Categorical(rng.choice([30, 10], n_rows), [30, 20, 10])
    data["h"] = rng.choice(["90", "100", "1e3", "none"], n_rows, p=[0.4, 0.3, 0.27, 0.03])
    for name in data.columns.drop("b"):
        data[name] = data[name].mask(rng.random(n_rows) < 0.03)
    return data


class Grammar:
    """`extras` holds further numbers, truths and variables, which only one package supports."""

    def __init__(self, rng, **extras):
        self.rng, self.extras = rng, extras

    def _one_of(self, kind, leaves, branches, depth):
        options = leaves if depth <= 0 else [*leaves[:3], *branches, *self.extras.get(kind, ())]
        first, *rest = options[self.rng.integers(len(options))].split("<<")
        for part in rest:
            rule, _, text = part.partition(">>")
            first += getattr(self, rule)(depth - 1) + text
        return first

    def number(self, depth):
        branches = [
            *(f"<<number>> {sign} <<number>>" for sign in "+-*"),
            *("<<number>> / b", "<<number>>^2", "-<<number>>", "(<<number>>)", "2 * <<number>>"),
            *("log(abs(<<number>>) + 1)", "sqrt(abs(<<number>>))", "exp(-abs(<<number>>))"),
            *("(<<truth>>) + <<number>>", "log(a, 2)", "t", "as.numeric(h)", "as.numeric(g)"),
            *("as.numeric(factor(f))", "as.numeric(as.factor(g))", "as.numeric(<<truth>>)"),
        ]
        return self._one_of("numbers", ["a", "b", "x.1", "k"], branches, depth)

    def truth(self, depth):
        leaves = ["t", "a > 2", "f == 'q'", "k != 2", "b <= a", "g == 10"]
        branches = ["<<truth>> & <<truth>>", "<<truth>> | <<truth>>", "(<<truth>>)", "!<<truth>>"]
        return self._one_of("truths", leaves, [*branches, "<<number>> > 2.1"], depth)

    def variable(self, _):
        branches = [
            *("a", "b", "x.1", "f", "g", "t", "k", "factor(k)", "as.factor(k)", "poly(b, 2)"),
            *("I(<<number>>)", "I(<<number>>)", "I(<<truth>>)", "factor(<<truth>>)"),
            *("poly(a, 2, raw = TRUE)", "log(a)"),
        ]
        return self._one_of("variables", ["a", "f", "g"], branches, 3)

    def terms(self, depth):
        branches = [
            *(f"<<terms>> {sign} <<terms>>" for sign in (*"+++:*/-", "%in%")),
            *("(<<terms>>)", "(<<terms>> + <<terms>>)^2", "(<<terms>> + <<terms>>):<<variable>>"),
        ]
        return self._one_of("terms", ["<<variable>>"], branches, depth)

    def formula(self):
        left = ["y", "log(y)", "y - <<number>>", "y^2", "-y", "1 / y", "(y + a) / 2", "y * b"]
        ends = ["", "", "", " - 1", " + 0", " + (-1)", " - 0", " + . - h", " - (1)"]
        right = self.terms(int(self.rng.integers(1, 3))) + ends[self.rng.integers(len(ends))]
        return f"{self._one_of('left', left, left, 2)} ~ {right}"


def mangled(rng, formula):
    """The formula after a few slips of the hand."""
    pieces = [
        *"~+-*/:^()[]{},.=<>&|!%`'\"\\#$@;?_ \n\0µ01",
        *("%in%", "%%", "**", "1e999", "1e999L", "10^10^10", "99999999999", "0.5", "NA", "TRUE"),
        *("I(", "C(", "c(", "poly(", "bs(", "scale(", "factor(", "ifelse(", "sd(", "np.", "lambda"),
        *(", a", ", f", ", 'p'", ", 0", ", c(1, 2)", ".shift(", "f", "t", "y", "()"),
    ]
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(formula) + 1)
        piece = pieces[rng.integers(len(pieces))] * rng.choice([0, 1, 3000], p=[0.15, 0.84, 0.01])
        formula = formula[:start] + piece + formula[start + rng.choice([0, 0, 1, 2]) :]
    return formula
