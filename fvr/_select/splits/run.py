"""Run the splits that suit a design's family."""

from ..._design.design import Design
from ..._fit.families import LikelihoodFamily, family_of
from ..._support.dialects import spelled
from ..stopping import StepLimit
from . import least_squares, likelihood
from .options import SplitOptions
from .record import SplitRecord


def run_splits(design: Design, limit: StepLimit, options: SplitOptions) -> SplitRecord:
    if design.counts is not None:
        raise ValueError(
            f"The splits cannot take {spelled('freq_weights')}, since the copies of a row would "
            f"have to be parted. Repeat the rows, or use {spelled('fvr.select')}."
        )
    family = family_of(design)
    if isinstance(family, LikelihoodFamily):
        return likelihood.run_splits(family.regression, limit, options)
    return least_squares.run_splits(design, limit, options)
