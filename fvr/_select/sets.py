"""Credible sets: which candidate is the one in a chosen term's place, and how surely."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from .._design.design import Design
from .._fit.moments import covariances
from .._fit.swaps import Place
from .._support.pickles import Stored

LEAST_PURITY = 0.5  # under it, a signal is not located
_PURITY_MEMBERS = 100
_TIE = 1e-6  # relative; copies of a column differ by rounding
_NEGLIGIBLE = 1e-20  # a probability that no level can need


@dataclass(frozen=True)
class CredibleSet(Stored):
    """Its members come most probable first."""

    members: np.ndarray
    probability: np.ndarray
    purity: float


def _members(place: Place, term: int, level: float) -> tuple[np.ndarray, np.ndarray]:
    probability = softmax(place.log_ratios)
    order = np.flatnonzero((probability > _NEGLIGIBLE) | (place.terms == term))
    terms, values = place.terms[order], probability[order]
    # Among equals, the term comes first, and the others in their order as given.
    order = np.lexsort((terms, terms != term, -place.log_ratios[order].round(6)))
    terms, values = terms[order], values[order]
    last = min(np.searchsorted(values.cumsum(), level), len(values) - 1)
    is_member = (values >= values[last] * (1 - _TIE)) | (terms == term)
    return terms[is_member], values[is_member]


def _purity(covariance: np.ndarray, owners: np.ndarray) -> float:
    """Return the least absolute correlation of two terms. Blocks have their largest canonical."""
    spreads = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    correlation = covariance / spreads / spreads[:, None]
    terms, widths = np.unique(owners, return_counts=True)
    singles = np.isin(owners, terms[widths == 1])
    least = np.abs(correlation[np.ix_(singles, singles)]).min(initial=1)
    whitened: list[np.ndarray] = []
    for term in terms[widths > 1]:
        own = owners == term
        values, axes = np.linalg.eigh(correlation[np.ix_(own, own)])
        basis = np.zeros((len(owners), np.count_nonzero(values > 1e-10)))
        basis[own] = axes[:, values > 1e-10] / np.sqrt(values[values > 1e-10])
        across = correlation @ basis
        with_blocks = [np.linalg.norm(other.T @ across, 2) for other in whitened]
        least = min(least, *np.linalg.norm(across[singles], axis=1), *with_blocks, 1)
        whitened.append(basis)
    return float(least)


def credible_sets(
    design: Design, terms: list[int], places: list[Place], level: float
) -> list[CredibleSet]:
    """Return the set of each term. Their purities take one pass over the rows together."""
    found = [_members(place, term, level) for place, term in zip(places, terms, strict=True)]
    columns = {
        number: design.terms.columns(members[:_PURITY_MEMBERS].tolist())
        for number, (members, _) in enumerate(found)
        if len(members) > 1
    }
    purities = np.ones(len(terms))
    for number, covariance in zip(columns, covariances(design, [*columns.values()]), strict=True):
        purities[number] = _purity(covariance, design.terms.owners(columns[number]))
    return [CredibleSet(*pair, purity) for pair, purity in zip(found, purities, strict=True)]
