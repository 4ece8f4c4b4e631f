"""R's `step`, on the search of `fvr`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import ByCriterion, choice, listing, search, single_blas_thread, whole_number

from .._language.formula import Formula, read_scope
from .._language.frame import Sample, gaps
from .dispatch import kind_of
from .kinds.base import Path, Penalty
from .lm import Fit, Origin
from .scope import require_within, scope_of, with_terms


def step(
    fit: Fit,
    scope: str | Mapping[str, str | None] | None = None,
    *,
    direction: str | None = None,
    k: float = 2,
    scale: float = 0,
    steps: int = 1000,
    trace: int = 0,
) -> Fit:
    """Add and drop terms for as long as a move lowers `extractAIC`, as R's ``step`` does.

    Parameters
    ----------
    fit : Fit
        The start model, from `lm`, `glm` or `coxph`. Its strata stay as they are.
    scope : str or mapping, optional
        The largest model as a formula, or ``{"lower": ..., "upper": ...}``. A full stop stands
        for the terms of the start model, which is also the default.
    direction : {"both", "backward", "forward"}, optional
        By default "backward" without a scope, and "both" with one.
    k : float, default 2
        The penalty for each degree of freedom; ``log(n)`` gives BIC.
    scale : float, default 0
        If positive, the known error variance, which makes the criterion Mallows' Cp. For a `glm`,
        the dispersion by which moves are scored; each must still lower the AIC.
    steps : int, default 1000
        The most moves to make.
    trace : int, default 0
        If not 0, print the table of moves.

    Returns
    -------
    Fit
        The last model, with the table of moves in ``anova``.
    """
    kind = kind_of(fit)
    penalty, steps = Penalty.of(k, scale), whole_number(steps, "steps", 0)
    if direction is None:
        direction = "backward" if scope is None else "both"
    direction = choice(direction, "direction", ("both", "backward", "forward"))
    model = fit._formula
    lower, upper = _bounds(scope, model)
    criterion = kind.criterion(penalty)
    if np.isnan(criterion):
        raise ValueError(
            "AIC is not defined for this model, so step cannot proceed: a quasi family has no "
            'likelihood. Compare its models with add1, drop1 or anova, and test="F".'
        )
    if criterion == -np.inf:
        raise ValueError(
            "The AIC of the start model is -infinity, because it fits every row exactly (it is "
            "saturated). Start from a smaller model, or use lm and give scale."
        )

    movable = [] if direction == "backward" else upper.terms
    held = kind.held_terms(with_terms(model, [*movable, *model.terms], upper))
    addable = [term for term in movable if term not in held]
    terms = list(dict.fromkeys([*movable, *model.terms]))
    everything = with_terms(model, terms, upper if movable else model)
    droppable = set() if direction == "forward" else set(terms) - set(lower.terms) - held
    position = {term: number for number, term in enumerate(terms)}
    with single_blas_thread():
        start = [position[term] for term in model.terms]
        stepper = kind.stepper(_same_rows(fit, everything), everything, start, penalty)
        allowed = scope_of(terms, addable, droppable, stepper.nobs)
        # No move can be seen to lower an infinite criterion.
        found = search(stepper, ByCriterion(penalty.k), allowed, steps * (criterion < np.inf))
        path = kind.path(stepper, found, penalty)

        moves = []
        for number, added in list(zip(found.terms, found.added, strict=True))[: path.n_moves]:
            term = terms[number]
            moves.append(f"+ {upper.label(term)}" if added else f"- {model.label(term)}")
            kept = [other for other in model.terms if other != term]
            model = model.rewritten([*kept, term] if added else kept, upper if added else None)
            if not added and len(fit.fitted) < len(fit._sample.frame.index):
                _same_rows(fit, model)
        given = dict(scope) if isinstance(scope, Mapping) else scope
        arguments = {"scope": given, "direction": direction, "k": k, "scale": scale, "steps": steps}
        result = kind.refit(_same_rows(fit, model), model, Origin("step", (fit,), arguments))
    result.anova = _table(moves, path, fit.nobs)
    if trace:
        print(result.anova.to_string())
    if not penalty.scale:
        result._warn_if_perfect()
    return result


def _bounds(scope: Any, model: Formula) -> tuple[Formula, Formula]:
    empty = model.rewritten([])
    if scope is None:
        return empty, model
    if not isinstance(scope, Mapping):
        scope = {"upper": scope}
    if unknown := [key for key in scope if key not in ("lower", "upper")]:
        raise ValueError(f"scope may hold only 'lower' and 'upper', not {listing(unknown)}.")
    lower, upper = (
        empty if scope.get(key) is None else read_scope(scope[key], model, "scope")
        for key in ("lower", "upper")
    )
    require_within(lower, model, "The lower scope has {}, which the model lacks.")
    if upper.terms:
        require_within(model, upper, "The model has {}, which the upper scope lacks. Use '~ . + '.")
    return lower, upper


def _same_rows(fit: Fit, formula: Formula) -> Sample:
    """Criteria on different rows cannot be compared."""
    sample = fit._sample.frame.sample(formula.variables)
    if len(changed := np.setxor1d(sample.rows, fit._sample.rows)):
        values = {**fit._sample.values, **sample.values}
        causes = [label for label, value in values.items() if gaps(value)[changed].any()]
        raise ValueError(
            f"The number of rows in use would change, because of missing values in "
            f"{listing(causes)}. Remove those rows first, for example with data.dropna()."
        )
    return sample


def _table(moves: list[str], path: Path, nobs: int) -> pd.DataFrame:
    columns = {
        "Step": ["", *moves],
        "Df": np.append(np.nan, -np.diff(path.rank)),
        "Deviance": np.append(np.nan, np.abs(np.diff(path.deviance))),
        "Resid. Df": nobs - path.rank,
        "Resid. Dev": path.deviance,
        path.criterion_name if moves else "AIC": path.criterion,
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(moves) + 2))
