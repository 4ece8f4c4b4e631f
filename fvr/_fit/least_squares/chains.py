"""The chains of a least-squares path."""

import numpy as np

from ..._core.chains import backward_chains
from ..._core.rows import Rows
from ..._design.design import Design
from ..._design.reduced import ReducedDesign
from ..._support.threads import single_blas_thread
from ..chains import Chains
from .guards import path_guards

_EXACT_SSR = 1e-300  # stands for 0, so that the AIC of exact fits still goes by their rank


def path_chains(design: Design, reduced: ReducedDesign, first: int) -> Chains:
    """For the sizes from `first` to that of `reduced`. It takes a pass over the rows."""
    sizes = np.arange(first, len(reduced.terms) + 1)
    if not len(sizes):
        return Chains.none()
    with single_blas_thread():
        guards = path_guards(design, reduced)
        steps, surprisal, fvalues, df, rank, ssr = backward_chains(
            reduced.layout,
            Rows(reduced.matrix),
            design.nobs,
            reduced.n_forced,
            guards.inflation,
            guards.df_cap,
            sizes,
        )
    deviance = design.nobs * np.log(np.maximum(ssr, _EXACT_SSR))
    df_resid, dispersion = design.nobs - rank, np.ones_like(ssr)
    uncapped = None if design.groups is None else (fvalues, df, df_resid)
    return Chains(steps, surprisal, df_resid, rank, deviance, dispersion, guards, uncapped)
