"""What the splits found: orders, tests and counts."""

from dataclasses import dataclass, fields

import numpy as np

from .._support.pickles import Stored


@dataclass
class Outcome(Stored):
    """One row for each split and one column for each size."""

    orders: np.ndarray
    statuses: np.ndarray
    last_test: np.ndarray  # of the term that entered last: its p-value, or its F, df and df_resid
    last_above: np.ndarray  # whether its p-value is above lambda
    above: np.ndarray  # terms whose p-value given the others is above lambda
    untested: np.ndarray  # terms that have no such p-value

    @classmethod
    def join(cls, parts: list["Outcome"]) -> "Outcome":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def pvalues(self) -> np.ndarray:
        """Of the terms that entered last. The estimates need only critical values."""
        values = np.moveaxis(self.last_test, -1, 0)
        return values[0] if len(values) == 1 else f_pvalues(*values)


def f_pvalues(fvalues: np.ndarray, df: np.ndarray, df_resid: np.ndarray) -> np.ndarray:
    from scipy.special import fdtrc

    return fdtrc(df, df_resid, fvalues)
