"""The refit that goes with the fits of each family."""

from collections.abc import Sequence

from .._fit.families import Fits
from .._fit.least_squares.path import PathFits
from .._fit.likelihood.path import LikelihoodFits
from .._support.checks import warn
from .refits.least_squares import Refit
from .refits.likelihood import LikelihoodRefit

AnyRefit = Refit | LikelihoodRefit


def refit_of(fits: Fits, terms: Sequence[int]) -> AnyRefit:
    """The forced terms, and these of the path's in this order."""
    if isinstance(fits, PathFits):
        return Refit(fits.reduced.only(terms), len(terms))
    assert isinstance(fits, LikelihoodFits)
    refit = LikelihoodRefit(fits.family, terms)
    if refit.note:
        warn(refit.note)
    return refit
