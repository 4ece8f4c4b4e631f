"""Robust Wald tests on a Firth fit."""

from dataclasses import dataclass

import numpy as np

from ..._core.generalised import GeneralisedModel

LEAST_ROOM = 1e-8  # of 1 - leverage


@dataclass(frozen=True)
class Estimates:
    """Each term's coefficients given the others, scaled to the identity as model covariance.

    They are stacked: a term has `df` entries of `values`, and as many rows of `parts`.
    """

    df: np.ndarray
    values: np.ndarray
    parts: np.ndarray  # each observation's part in each value
    leverage: np.ndarray

    @classmethod
    def of(cls, model: GeneralisedModel, terms: np.ndarray) -> "Estimates":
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

    def statistics(self, power: int, groups: np.ndarray | None) -> np.ndarray:
        """Wald's, by the model's variance or the sandwich, whichever is lower; NaN for df 0."""
        factors = np.maximum(1 - self.leverage, LEAST_ROOM) ** -float(power)
        parts = self.parts
        if groups is not None:
            parts = np.array(
                [np.bincount(groups, row) for row in parts * np.sqrt(factors)], ndmin=2
            )
            factors = np.ones(parts.shape[1])
        statistics = np.full(len(self.df), np.nan)
        if len(self.values):
            singly = self.values**2 / np.maximum((parts * parts) @ factors, 1)
            statistics[self.df > 0] = singly[(self.df.cumsum() - self.df)[self.df > 0]]
        for term, own in zip(np.flatnonzero(self.df > 1), blocks(self.df), strict=True):
            values = self.values[own]
            variances, axes = np.linalg.eigh((parts[own] * factors) @ parts[own].T)
            robust = (values @ axes) ** 2 @ (1 / np.maximum(variances, 1e-12))
            statistics[term] = min(values @ values, robust)
        return statistics


def blocks(df: np.ndarray) -> list[slice]:
    """The places of the terms that have several."""
    if not len(df) or df.max() < 2:
        return []
    return [
        slice(end - width, end) for end, width in zip(df.cumsum(), df, strict=True) if width > 1
    ]
