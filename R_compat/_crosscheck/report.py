"""What a comparison with R found."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fvr._seam import Summary, Versioned, formatted


class Report(Versioned):
    """The outcome of `crosscheck`. It prints as a table, and is true if R agrees.

    Attributes
    ----------
    passed : bool
        Whether all terms and labels are the same, and all numbers within the tolerance.
    max_difference : float
        The largest relative difference of any number.
    table : pandas.DataFrame
        For each quantity: the ``count`` of values compared, the largest ``difference`` (infinite
        for unequal labels), whether it ``agrees``, and ``where`` it lies, with both values.
    """

    def __init__(self, subject: str, r_version: str, tol: float) -> None:
        self._facts = [("Checked", subject), ("R version", r_version), ("Tolerance", f"{tol:g}")]
        self._tol = tol
        self._rows: dict[str, tuple[int, float, bool, str]] = {}
        self._notes: list[str] = []

    @property
    def table(self) -> pd.DataFrame:
        columns = ["count", "difference", "agrees", "where"]
        return pd.DataFrame.from_dict(self._rows, "index", columns=columns).rename_axis("quantity")

    @property
    def passed(self) -> bool:
        return bool(self.table["agrees"].all())

    @property
    def max_difference(self) -> float:
        return float(self.table["difference"].max())

    def __bool__(self) -> bool:
        return self.passed

    def _record(self, quantity: str, count: int, difference: float, where: str = "") -> None:
        self._rows[quantity] = count, difference, difference <= self._tol, where

    def _labels(self, quantity: str, ours: Sequence[Any], theirs: Sequence[Any]) -> None:
        pairs = enumerate(itertools.zip_longest(ours, theirs, fillvalue="nothing"), 1)
        unequal = [f"number {i} is {a!r} here and {b!r} in R" for i, (a, b) in pairs if a != b]
        self._record(quantity, len(ours), np.inf if unequal else 0, "".join(unequal[:1]))

    def _numbers(self, quantity: str, ours: Any, theirs: Any, floor: Any = 0) -> None:
        """Differences are relative to R's value, or to `floor` where that is larger."""
        ours, theirs = np.ravel(ours).astype(np.float64), np.ravel(theirs).astype(np.float64)
        if len(ours) != len(theirs):
            where = f"there are {len(ours)} values here and {len(theirs)} in R"
            self._record(quantity, len(ours), np.inf, where)
        elif len(ours):
            with np.errstate(all="ignore"):
                gaps = np.abs(ours - theirs) / np.maximum(np.abs(theirs), floor)
            gaps[np.isnan(gaps)] = np.inf
            gaps[(ours == theirs) | (np.isnan(ours) & np.isnan(theirs))] = 0
            i = gaps.argmax()
            where = f"number {i + 1} is {ours[i]:.12g} here and {theirs[i]:.12g} in R"
            self._record(quantity, len(ours), gaps[i], where)

    def _pvalues(self, quantity: str, ours: Any, theirs: Any) -> None:
        """On the log scale, where a tiny p-value is as accurate as its statistic."""
        logs = (np.log(np.maximum(np.ravel(values), 1e-300)) for values in (ours, theirs))
        self._numbers(f"log {quantity}", next(logs), next(logs), 1)

    def _summary(self) -> Summary:
        table = self.table
        shown = pd.DataFrame(
            {
                "quantity": table.index,
                "agrees": np.where(table["agrees"], "yes", "NO"),
                "values": table["count"].astype(str).tolist(),
                "largest relative difference": formatted(table["difference"], ".1e"),
            }
        )
        notes = [f"{name}: {where}." for name, where in table["where"][~table["agrees"]].items()]
        verdict = "R agrees" if self.passed else "R DISAGREES"
        facts = [*self._facts, ("Verdict", verdict)]
        return Summary("Cross-check against R", facts, shown, [*notes, *self._notes])

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()
