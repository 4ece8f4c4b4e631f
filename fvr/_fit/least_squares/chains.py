"""The chains of a least-squares path, with each term's variance inflated by the jackknife."""

import functools

import numpy as np

from ..._core.chains import backward_chains
from ..._core.jackknife import jackknife_sums
from ..._core.rows import Rows
from ..._design.design import Design
from ..._design.partitions import all_rows
from ..._design.reduced import ReducedDesign
from ..._support.threads import single_blas_thread
from ..chains import Chains


def path_chains(design: Design, reduced: ReducedDesign, first: int) -> Chains:
    """For the sizes from `first` to that of `reduced`. It takes one pass over the rows."""
    if not len(sizes := np.arange(first, len(reduced.terms) + 1)):
        return Chains.none()
    with single_blas_thread():
        inflations, layout, rows = (
            _inflations(design, reduced),
            reduced.layout(),
            Rows(reduced.matrix),
        )
        return Chains(
            *backward_chains(layout, rows, design.nobs, reduced.n_forced, inflations, sizes)
        )


def _inflations(design: Design, reduced: ReducedDesign) -> np.ndarray:
    """Each term's jackknife variance at entry over its usual one, but at least 1."""
    subset = reduced.subset()
    _, ranks, ssr, floor, _ = subset.add_each(reduced.n_forced, len(reduced.all_terms))
    columns = reduced.columns[[*subset.columns, -1]]
    summarise = functools.partial(
        jackknife_sums,
        columns=columns,
        inverse=np.ascontiguousarray(subset.inverse),
        effects=subset.effects,
        ranks=ranks,
    )
    jackknife, usual, df_resid = all_rows(design, len(columns)).total(summarise).T
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = jackknife / np.diff(ranks) / (usual / df_resid)
    return np.where(ssr[1:] <= floor[1:], 1, np.fmax(ratios, 1))  # a perfect fit has no variance
