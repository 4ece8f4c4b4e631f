"""Robust Wald tests on a Firth fit."""

from dataclasses import dataclass

import numpy as np

from ..._core.generalised import GeneralisedModel

LEAST_UNFITTED = 1e-8  # of 1 - leverage


@dataclass(frozen=True)
class TermEffects:
    """Each term's coefficients given the others, scaled to the identity as model covariance.

    They are stacked: a term has `df` entries of `values`, and as many rows of `parts`.
    """

    df: np.ndarray
    values: np.ndarray
    parts: np.ndarray  # each observation's part in each value
    leverage: np.ndarray

    @classmethod
    def of(cls, model: GeneralisedModel, terms: np.ndarray) -> "TermEffects":
        df, directions, coef, root = model.directions(terms)
        loadings, values = directions @ root.T, directions @ coef
        norms = np.sqrt(np.einsum("ij,ij->i", loadings, loadings))
        loadings /= norms[:, None]
        values /= norms
        for own in blocks(df):
            orthonormal, triangle = np.linalg.qr(loadings[own].T)
            loadings[own], values[own] = orthonormal.T, np.linalg.solve(triangle.T, values[own])
        leverage, parts = model.influence(loadings)
        return cls(df, values, parts, leverage)


def wald_tests(
    model: GeneralisedModel, terms: np.ndarray, power: int, groups: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each term's df, and its statistic by the model's variance or the sandwich, if that is lower.

    `groups` holds codes below the number of rows. A term of no df has NaN.
    """
    df, statistics = model.single_tests(terms, LEAST_UNFITTED, power, groups)
    wide = (df > 1).nonzero()[0]
    if len(wide):
        estimates = TermEffects.of(model, terms[wide])
        parts = estimates.parts / np.maximum(1 - estimates.leverage, LEAST_UNFITTED) ** (power / 2)
        if groups is not None:
            parts = np.array([np.bincount(groups, row) for row in parts])
        for term, own in zip(wide, blocks(estimates.df), strict=True):
            values = estimates.values[own]
            variances, axes = np.linalg.eigh(parts[own] @ parts[own].T)
            robust = (values @ axes) ** 2 @ (1 / np.maximum(variances, 1e-12))
            statistics[term] = min(values @ values, robust)
    return df, statistics


def blocks(df: np.ndarray) -> list[slice]:
    """The places of the terms that have several."""
    if not len(df) or df.max() < 2:
        return []
    return [
        slice(end - width, end) for end, width in zip(df.cumsum(), df, strict=True) if width > 1
    ]
