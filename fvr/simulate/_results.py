"""What a simulation found."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._select.splits.estimates import ESTIMATES, MeanCurve, largest_size
from .._show.plots import plot_simulation
from .._support.pickles import Versioned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = (
    *("true_marginal", "true_fdr", "true_fvr", "true_fvr_half"),
    *("fvr", "fvr_projected", "fvr_direct"),
)


def _direct_choice(record: dict[str, np.ndarray], q: float) -> tuple[int, float]:
    """Return the size that q chooses, and the true share of false terms."""
    number = int(np.count_nonzero(record["direct_levels"] <= q))
    if not number:
        return 0, 0
    # In pickles of format 2 there is a choice for each size in turn.
    size = int(record["direct_sizes"][number - 1]) if "direct_sizes" in record else number
    return size, record["direct_true_fvr"][number - 1]


class SimulationResults(Versioned):
    """True and estimated rates over the replicates of `run`.

    Attributes
    ----------
    n_replicates : int
        The number of data sets.
    """

    def __init__(self, records: list[dict[str, np.ndarray]]) -> None:
        self._records = records
        self.n_replicates = len(records)

    def __repr__(self) -> str:
        return f"<SimulationResults: {self.n_replicates} replicates; see to_frame()>"

    def _recorded(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self._records[0]]

    def to_frame(self) -> pd.DataFrame:
        """Return the means over the replicates, at the sizes that every path reached.

        Returns
        -------
        pandas.DataFrame
            By size: ``true_marginal``, ``true_fdr`` and ``true_fvr`` of the path on all rows,
            ``true_fvr_half`` of the paths on the training rows, and the estimates ``fvr``,
            ``fvr_projected`` and, for the forward path, ``fvr_direct``, not clipped at 1. Each has
            its Monte Carlo error under ``_se``.
        """
        length = min(len(record["fvr"]) for record in self._records)
        columns = {}
        for name in self._recorded(_CURVES):
            estimate = MeanCurve.over(np.array([record[name][:length] for record in self._records]))
            columns[name], columns[f"{name}_se"] = estimate.mean, estimate.se
        return pd.DataFrame(columns, pd.RangeIndex(1, length + 1, name="size"))

    def selection(self, q: float = 0.1) -> pd.DataFrame:
        """Tell how ``select(q)`` fares with each estimate.

        Parameters
        ----------
        q : float, default 0.1
            The target.

        Returns
        -------
        pandas.DataFrame
            For each estimate, the mean ``size`` chosen, the mean number of those terms that are
            ``not_false``, and their ``true_fvr``, each with its Monte Carlo error under ``_se``.
        """
        rows = {}
        for estimate, curve in ESTIMATES.items():
            if curve not in self._records[0]:
                continue
            outcomes = []
            for record in self._records:
                if estimate == "direct":
                    size, proportion = _direct_choice(record, q)
                else:
                    size = largest_size(np.minimum(record[curve], 1), q)
                    proportion = record["true_fvr"][size - 1] if size else 0
                outcomes.append((size, size * (1 - proportion), proportion))
            means = MeanCurve.over(np.array(outcomes))
            rows[estimate] = np.column_stack([means.mean, means.se]).ravel()
        names = [name + end for name in ("size", "not_false", "true_fvr") for end in ("", "_se")]
        return pd.DataFrame(rows, names).T.rename_axis("estimate")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the true rates and the estimates, in bands of two Monte Carlo errors.

        The bands stay within 0 and 1. The mean estimates are not clipped.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default. The legend and any names take their room from
            these axes, as a colour bar does.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_simulation(self.to_frame(), ax)
