"""The Gaussian graphical view of a true model."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._show.graphs import plot_graphs
from .._support.checks import non_negative
from .._support.pickles import Versioned
from .population import ROUNDING, Population
from .selections import independent_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DependenceGraph(Versioned):
    """The dependence graph of jointly Gaussian predictors and their response.

    Two nodes are joined if they are correlated given all the others.

    Parameters
    ----------
    beta : array_like
        The true coefficients.
    cov : array_like
        The covariance of the predictors; positive definite. Unnamed ones are x1, x2 and so on.
    noise : float, default 1
        The standard deviation of the noise in the response.

    Attributes
    ----------
    cov : pandas.DataFrame
        The augmented covariance: the predictors, then the response ``y``.
    adjacency : pandas.DataFrame
        True where two nodes are joined.
    edges : list of tuple
        The joined pairs.
    """

    def __init__(self, beta: Any, cov: Any, noise: float = 1.0) -> None:
        self._truth = truth = Population.from_cov(beta, cov)
        if (noise := non_negative(noise, "noise")) == 0:
            raise ValueError("noise must be above 0, or the response has no partial correlations.")
        self._noise, everything = noise, np.arange(len(truth.beta))
        if len(independent_columns(truth.matrix)[0]) < len(everything):
            raise ValueError("cov must be positive definite: some predictors are redundant.")
        names = list(truth.names or (f"x{j + 1}" for j in everything))
        if "y" in names:
            raise ValueError("'y' is the name of the response. Rename that predictor.")
        nodes = [*names, "y"]

        predictors = truth.matrix * truth.sd * truth.sd[:, None]
        with_response = predictors @ truth.beta
        variance = truth.beta @ with_response + noise**2
        augmented = np.block([[predictors, with_response[:, None]], [with_response, variance]])
        self.cov = pd.DataFrame(augmented, nodes, nodes)

        # The joint precision is that of the predictors plus the square of (beta, -1) / noise.
        precision = np.pad(np.linalg.inv(truth.matrix), (0, 1))
        loadings = np.append(truth.effects * ~truth.null_in_full_model(everything), -1) / noise
        married = np.outer(loadings, loadings)
        reach = np.linalg.norm(precision, axis=0)
        joined = np.abs(precision + married) > ROUNDING * (np.outer(reach, reach) + np.abs(married))
        np.fill_diagonal(joined, False)
        self.adjacency = pd.DataFrame(joined, nodes, nodes)
        self.edges = [(nodes[i], nodes[j]) for i, j in np.argwhere(np.triu(joined))]

    def __repr__(self) -> str:
        return f"<DependenceGraph: {len(self.cov)} nodes, {len(self.edges)} edges>"

    def _positions(self, selected: Any) -> np.ndarray:
        return replace(self._truth, names=list(self.cov.index[:-1])).positions(selected)

    def induced(self, selected: Any) -> "DependenceGraph":
        """Make the graph of some predictors and the response, with the others unobserved.

        Parameters
        ----------
        selected : list of int or str
            0-based positions or names; at least one.

        Returns
        -------
        DependenceGraph
            A selected variable is false for the FVR if it has no edge to ``y`` here.
        """
        if not len(chosen := self._positions(selected)):
            raise ValueError("selected must hold at least one variable.")
        truth = self._truth
        effects = truth.projections(chosen)[:, -1]
        lost = truth.effects.copy()
        lost[chosen] -= effects
        noise = np.sqrt(self._noise**2 + max(lost @ truth.matrix @ lost, 0))
        return DependenceGraph(effects / truth.sd[chosen], self.cov.iloc[chosen, chosen], noise)

    def plot(self, selected: Any, axes: Any = None) -> "tuple[Axes, Axes]":
        """Draw this graph beside the one induced on a selection, and mark the false variables.

        Parameters
        ----------
        selected : list of int or str
            0-based positions or names.
        axes : pair of matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        pair of matplotlib.axes.Axes
        """
        chosen = self._positions(selected)
        induced = self.induced(chosen)
        uncorrelated = self._truth.marginally_null(chosen)
        return plot_graphs(self.adjacency, induced.adjacency, uncorrelated, axes)
