"""Fits with Firth's penalty, on which the tests of the direct estimate rest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..._core.generalised import GeneralisedModel
from ..._support.threads import check_in
from .base import Regression
from .fit import is_separated

_TOLERANCE = 1e-10
_NEARLY_SINGULAR_TOLERANCE = 1e-3  # above the rounding error of such a log determinant


@dataclass(frozen=True)
class FirthFit:
    rank: int
    deviance: float
    effective_rows: float
    dispersion: float

    @classmethod
    def of(cls, regression: Regression, model: GeneralisedModel) -> "FirthFit":
        check_in()
        tolerance = _TOLERANCE
        if any(map(regression.has_outlier, model.terms)):
            # Firth's penalty has a second maximum, where a coefficient is so small that the
            # outlier keeps its information. The right one lies near the plain fit.
            model.fit()
            if is_separated(model):
                tolerance = _NEARLY_SINGULAR_TOLERANCE
        model.fit(firth=True, tolerance=tolerance)
        rows, dispersion = regression.effective_rows(model), regression.dispersion(model)
        return cls(model.rank, model.deviance, rows, dispersion)


def firth_path(
    regression: Regression, start: Sequence[int], terms: Iterable[int], most: int
) -> Iterator[tuple[GeneralisedModel, FirthFit]]:
    """Yield one model, fitted with the forced terms and `start`, and then with each of `terms`.

    There are at `most` so many of those.
    """
    model = regression.model(len(start) + most)
    for term in start:
        model.add(term)
    yield model, FirthFit.of(regression, model)
    for term in terms:
        model.add(term)
        yield model, FirthFit.of(regression, model)
