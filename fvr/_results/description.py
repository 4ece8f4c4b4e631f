"""A paragraph for the methods section of a paper."""

import numpy as np

from .._design.design import Design
from .._fit.families import family_of
from .._select.chosen import ChosenRecord
from .._select.search.record import SearchRecord
from .._select.selection import SelectionRecord
from .._support.version import VERSION
from .cautions import joined
from .labelled import names_of

_MODELS = {
    "gaussian": "linear regression",
    "binomial": "logistic regression",
    "poisson": "Poisson regression",
    "cox": "Cox proportional hazards regression",
}
_DIRECTIONS = {
    "both": "stepwise selection in both directions",
    "forward": "forward selection",
    "backward": "backward elimination",
}
_CRITERIA = {
    "aic": "Akaike's information criterion (AIC)",
    "bic": "the Bayesian information criterion (BIC)",
    "aicc": "the corrected Akaike information criterion (AICc)",
    "ebic": "the extended Bayesian information criterion",
    "cp": "Mallows's Cp",
    "adjr2": "the adjusted R-squared",
}
_DEFINITION = (
    "The false variable rate (FVR) is the expected proportion of selected terms that are "
    "uninformative given the other selected terms (G'Sell, Hastie and Tibshirani, 2013)."
)
_REFERENCE = (
    "Reference: G'Sell MG, Hastie T, Tibshirani R (2013). False variable selection rates in "
    "regression. arXiv:1302.2303."
)
_MOST_NAMED = 15


def _counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}" if count == 1 else f"{count:,.0f} {noun}s"


def _named(design: Design, terms: list[int]) -> str:
    names = names_of(design, terms[:_MOST_NAMED])
    if len(terms) > _MOST_NAMED:
        names.append(_counted(len(terms) - _MOST_NAMED, "other"))
    return joined(names)


def _model_sentences(design: Design) -> list[str]:
    problem, observed, family = design.problem, design.observed, family_of(design)
    size = _counted(design.nobs, "observation")
    if design.n_groups:
        size += f" in {design.n_groups:,} groups"
    if observed is not None and problem.traits.is_survival:
        size += f", with {_counted(family.n_events, 'event')}"
    elif observed is not None and problem.traits.is_binomial and observed.response.trials is None:
        size += f", with {_counted(design.frequencies @ observed.response.y, 'event')}"
    sentences = [f"We modelled {design.response_name} by {_MODELS[problem.family]} on {size}."]
    details = []
    if problem.traits.is_survival:
        details.append(f"{problem.ties.capitalize()}'s method for ties")
    if observed is not None and observed.stratum_labels is not None:
        details.append(f"a baseline hazard for each of {len(observed.stratum_labels)} strata")
    if "Weights" in dict(family.facts()):
        details.append(f"{dict(family.facts())['Weights']} weights")
    if design.n_counted:
        details.append("frequency weights")
    if problem.has_offset:
        details.append("an offset")
    if not problem.intercept:
        details.append("no intercept")
    if details:
        sentences.append(f"The model used {joined(details)}.")
    return sentences


def _missing_sentences(design: Design) -> list[str]:
    sentences, descriptives = [], design.descriptives
    if descriptives.n_dropped:
        sentences.append(
            f"We excluded {descriptives.n_dropped:,} of {descriptives.n_given:,} records because "
            "of missing values."
        )
    if design.n_sets > 1:
        how = (
            " by chained equations with predictive mean matching" if design.made_imputations else ""
        )
        sentences.append(
            f"Missing values were imputed {design.n_sets} times{how}, assuming that they were "
            "missing at random. One model was selected for all imputations, and its estimates were "
            "pooled by Rubin's rules."
        )
    return sentences


def _method(record: ChosenRecord) -> str:
    if isinstance(record, SearchRecord):
        return _search_method(record)
    assert isinstance(record, SelectionRecord)
    path, target = record.saved_path, f"a target false variable rate of {record.q:g}"
    ordering = "forward" if path is None else path.ordering
    method = {"forward": "forward stepwise selection", "lasso": "their order of entry to the lasso"}
    phrase = method.get(ordering, f"the ordering {ordering}")
    if path is not None and path.max_steps is not None:
        phrase += f" of at most {_counted(path.max_steps, 'step')}"
    if record.direct_part is not None:
        return f"{phrase}, followed by backward elimination to {target}"
    splits = record.split_settings
    source = "splits" if splits is None else _counted(splits.n_splits, "random split")
    return f"{phrase}, to {target}, using the {record.estimate} estimate from {source} of the data"


def _search_method(record: SearchRecord) -> str:
    settings = record.settings
    phrase = _DIRECTIONS[settings.direction]
    if np.isfinite(settings.max_steps):
        phrase += f" of at most {_counted(settings.max_steps, 'step')}"
    if settings.start and settings.direction != "backward":
        phrase += f" from a model of {_counted(len(settings.start), 'term')}"
    if settings.criterion != "pvalue":
        penalty = f"a penalty of {settings.penalty:g} for each degree of freedom"
        return f"{phrase}, using {_CRITERIA.get(settings.criterion, penalty)}"
    rules = []
    if settings.direction != "backward":
        rules.append(f"entry at p < {settings.enter:g}")
    if settings.direction != "forward":
        rules.append(f"removal at p > {settings.remove:g}")
    return f"{phrase}, with {joined(rules)}"


def _selection_sentences(record: ChosenRecord, fvr: float | None) -> list[str]:
    design, terms = record.design, record.terms
    candidates = _counted(len(design.candidates), "candidate")
    if isinstance(record, SelectionRecord) and record.is_screened:
        candidates += f", screened from {record.n_candidates:,},"
    sentences = [f"Terms were selected from {candidates} by {_method(record)}."]
    if design.problem.include:
        sentences.append(f"Every model was adjusted for {_named(design, design.problem.include)}.")
    sentences.append(_DEFINITION)
    if not terms:
        return [*sentences, "No term was selected, which does not show that none has an effect."]
    outcome = f"The selected model had {_counted(len(terms), 'term')} ({_named(design, terms)})"
    if fvr is None or np.isnan(fvr):
        return [*sentences, f"{outcome}, and its FVR could not be estimated."]
    rate = "below 0.001" if fvr < 0.001 else f"of {fvr:.3f}"
    sentences.append(f"{outcome}, with an estimated FVR {rate}.")
    if isinstance(record, SelectionRecord) and record.limit:
        sentences.append("Its size was limited by the length of the path, and not by the target.")
    return sentences


def _limit_sentences(record: ChosenRecord) -> list[str]:
    if not record.terms:
        return []
    unit = "observations" if record.rows.design.groups is None else "groups"
    errors = "usual and the jackknife standard errors"
    if not record.rows.design.has_plain_rows:
        errors = "usual standard errors and jackknife ones that allow for the "
        errors += "groups" if unit == "groups" else "imputations"
    sentences = [
        f"The FVR estimate is approximate and assumes independent {unit}. A selected term may be a "
        "proxy for a correlated one, so selection does not establish a causal effect.",
        f"Confidence intervals used the larger of the {errors}, and were adjusted approximately "
        "for the selection threshold by inverting a truncated normal distribution. The "
        "coefficients were not adjusted, and tend to overstate the effects.",
    ]
    if record.fit.note:
        sentences.append("The fit did not reach finite estimates for all coefficients.")
    return sentences


def describe(record: ChosenRecord, fvr: float | None) -> str:
    design = record.rows.design
    sentences = [
        *_model_sentences(design),
        *_missing_sentences(design),
        *_selection_sentences(record, fvr),
        *_limit_sentences(record),
        f"The analysis used fvr, version {VERSION}.",
        _REFERENCE,
    ]
    return " ".join(sentences)
