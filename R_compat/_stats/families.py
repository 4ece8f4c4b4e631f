"""The families and links of `glm`: what responses they take, and their likelihoods in full."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from fvr._seam import AnyLink, Likelihood, Logistic, Poisson, choice

from .._language.frame import Sample
from .._language.functions import Matrix, Text

_REACH = {  # the means that each link can give
    **dict.fromkeys(("logit", "probit", "cloglog"), (0.0, 1.0)),
    "log": (0.0, np.inf),
    **dict.fromkeys(("identity", "inverse"), (-np.inf, np.inf)),
}
_NEGLIGIBLE = 10 * np.finfo(float).eps
_LOGIT_EDGE = 30  # beyond it, R takes a probability as 0 or 1


class Response(NamedTuple):
    y: np.ndarray
    prior: np.ndarray  # the weights, times any totals of two columns
    trials: np.ndarray  # behind each binomial share
    is_two_columns: bool = False

    def take(self, rows: np.ndarray) -> "Response":
        return Response(self.y[rows], self.prior[rows], self.trials[rows], self.is_two_columns)


class Family(ABC):
    """A variance function and a link. A quasi family has no likelihood, and a free dispersion."""

    variance: ClassVar[str]
    usual_link: ClassVar[str]
    bounds: ClassVar[tuple[float, float]] = 0, np.inf  # of the mean
    has_scale: ClassVar[bool] = False  # whether the likelihood has one, as a parameter

    def __init__(self, name: str, link: str) -> None:
        self.name, self.link, self.is_quasi = name, link, name.startswith("quasi")
        self.has_unit_dispersion = not (self.has_scale or self.is_quasi)

    @property
    def can_leave_range(self) -> bool:
        """Whether the link can give a mean that the variance does not allow."""
        lowest, highest = _REACH[self.link]
        return lowest < self.bounds[0] or highest > self.bounds[1]

    def why_invalid(self, y: np.ndarray) -> str:
        """The cause of finding no coefficients with a finite deviance."""
        lowest, highest = _REACH[self.link]
        if y.min() < lowest or y.max() > highest:
            return f"the response has values that the {self.link} link cannot give"
        return f"the {self.link} link gives means that the {self.name} family does not allow"

    def mean(self, eta: np.ndarray) -> np.ndarray:
        from scipy.special import expit, ndtr

        inverses = {
            "logit": expit,
            "probit": ndtr,
            "cloglog": lambda eta: -np.expm1(-np.exp(eta)),
            "log": np.exp,
            "identity": np.positive,
            "inverse": np.reciprocal,
        }
        with np.errstate(all="ignore"):
            return inverses[self.link](eta)

    def read(self, sample: Sample, label: str) -> Response:
        value = sample.values[label]
        if isinstance(value, pd.Categorical) or len(getattr(value, "suffixes", ())) > 1:
            raise ValueError(
                f"{label} must be one column of numbers for the {self.name} family. For a factor "
                'or two columns of counts, use family="binomial".'
            )
        return Response(sample.vector(label), sample.weights, sample.weights)

    def kernel(self, response: Response, offset: np.ndarray) -> Likelihood:
        return AnyLink(response.y, response.prior, offset, self.variance, self.link)

    @abstractmethod
    def unit_deviances(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def loglik(self, response: Response, mean: np.ndarray, deviance: float) -> float:
        """With all constants, on rows of positive weight."""

    def doubts_of_response(self, response: Response) -> list[str]:
        return []

    def doubts_of_fit(self, eta: np.ndarray) -> list[str]:
        return []


class Gaussian(Family):
    variance, usual_link, bounds, has_scale = "gaussian", "identity", (-np.inf, np.inf), True

    def unit_deviances(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (y - mean) ** 2

    def loglik(self, response: Response, mean: np.ndarray, deviance: float) -> float:
        if deviance <= 0:
            return np.inf
        n = len(mean)
        return (np.log(response.prior).sum() - n * (np.log(2 * np.pi * deviance / n) + 1)) / 2


class Gamma(Family):
    variance, usual_link, has_scale = "gamma", "inverse", True

    def read(self, sample: Sample, label: str) -> Response:
        response = super().read(sample, label)
        complaint = f"The Gamma family needs positive values, but {label} is not in {{row}}."
        sample.refuse(response.y <= 0, complaint)
        return response

    def unit_deviances(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return 2 * (y / mean - 1 - np.log(y / mean))

    def loglik(self, response: Response, mean: np.ndarray, deviance: float) -> float:
        from scipy.special import gammaln

        if deviance <= 0:
            return np.inf
        total = response.prior.sum()
        shape = total / deviance  # R's estimate, which is not quite the most likely one
        if shape < 1e4:
            constant = shape * (np.log(shape) - 1) - gammaln(shape)
        else:  # Stirling's series, free of the cancellation
            constant = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
        return total * (constant - 0.5) - response.prior @ np.log(response.y)


class Counts(Family):
    variance, usual_link = "poisson", "log"

    def read(self, sample: Sample, label: str) -> Response:
        response = super().read(sample, label)
        complaint = f"The {self.name} family needs counts, but {label} is negative in {{row}}."
        sample.refuse(response.y < 0, complaint)
        return response

    def kernel(self, response: Response, offset: np.ndarray) -> Likelihood:
        if self.link == "log":
            return Poisson(response.y, response.prior, offset)
        return super().kernel(response, offset)

    def unit_deviances(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        from scipy.special import kl_div

        return 2 * kl_div(y, mean)

    def loglik(self, response: Response, mean: np.ndarray, deviance: float) -> float:
        from scipy.special import gammaln, xlogy

        if self.doubts_of_response(response):
            return -np.inf
        y = response.y
        return response.prior @ (xlogy(y, y) - y - gammaln(y + 1)) - deviance / 2

    def doubts_of_response(self, response: Response) -> list[str]:
        y = response.y
        if not len(odd := y[np.abs(y - y.round()) > 1e-7 * np.maximum(y, 1)]):
            return []
        return [
            f"non-integer x = {odd[0]:f} in a Poisson glm, so the AIC is infinite and step makes "
            'no move. Use family="quasipoisson", or counts with an offset.'
        ]

    def doubts_of_fit(self, eta: np.ndarray) -> list[str]:
        if self.mean(eta).min() >= _NEGLIGIBLE:
            return []
        return ["glm.fit: fitted rates numerically 0 occurred. Some coefficients may be infinite."]


class Binomial(Family):
    variance, usual_link, bounds = "binomial", "logit", (0, 1)

    def read(self, sample: Sample, label: str) -> Response:
        value, weights = sample.values[label], sample.weights
        if isinstance(value, Text):
            raise ValueError(
                f'{label} is text. Name the success, as in {label} == "yes", or use '
                f"factor({label}), whose first level is the failure."
            )
        if isinstance(value, pd.Categorical):
            codes = value.codes[sample.rows]
            return Response(1.0 * (codes > codes.min()), weights, weights)
        if isinstance(value, Matrix) and len(value.suffixes) > 1:
            return self._read_counts(sample, label, sample.finite(label, value.values))
        y = sample.vector(label)
        sample.refuse(
            ((y < 0) | (y > 1)) & (weights > 0),
            f"The {self.name} family needs values from 0 to 1, but {label} is outside in {{row}}. "
            "For counts use cbind(successes, failures), and for labels factor().",
        )
        return Response(y, weights, weights)

    def _read_counts(self, sample: Sample, label: str, counts: np.ndarray) -> Response:
        if counts.shape[1] != 2:
            raise ValueError(f"{label} must have two columns: the successes and the failures.")
        complaint = f"{label} is negative in {{row}}. It must hold successes and failures."
        sample.refuse(counts.min(axis=1) < 0, complaint)
        totals = counts.sum(axis=1)
        if not (prior := sample.weights * totals).any():
            raise ValueError(f"{label} has no trials in the rows used.")
        return Response(counts[:, 0] / np.where(totals > 0, totals, 1), prior, totals, True)

    def kernel(self, response: Response, offset: np.ndarray) -> Likelihood:
        if self.link == "logit":
            likelihood: Likelihood = Logistic(response.y, response.prior, offset)
        else:
            likelihood = super().kernel(response, offset)
        likelihood.start_with(response.trials)
        return likelihood

    def unit_deviances(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        from scipy.special import rel_entr

        mean = self._off_the_edge(mean)
        return 2 * (rel_entr(y, mean) + rel_entr(1 - y, 1 - mean))

    @staticmethod
    def _off_the_edge(mean: np.ndarray) -> np.ndarray:
        return np.where(mean == 1, 1 - 2.0**-53, np.where(mean == 0, 1e-300, mean))

    def loglik(self, response: Response, mean: np.ndarray, deviance: float) -> float:
        """Fractional counts are rounded, as in R, so it does not follow from the deviance."""
        from scipy.special import gammaln, xlog1py, xlogy

        sizes = response.trials if (response.trials > 1).any() else response.prior
        n, successes, mean = sizes.round(), (sizes * response.y).round(), self._off_the_edge(mean)
        ways = gammaln(n + 1) - gammaln(successes + 1) - gammaln(n - successes + 1)
        chances = xlogy(successes, mean) + xlog1py(n - successes, -mean)
        return (response.prior / sizes) @ (ways + chances)

    def doubts_of_response(self, response: Response) -> list[str]:
        counts, what = response.trials * response.y, "#successes"
        if response.is_two_columns:
            counts, what = np.append(counts, response.trials - counts), "counts"
        if (np.abs(counts - counts.round()) <= 1e-3).all():
            return []
        return [
            f"non-integer {what} in a binomial glm! The likelihood rounds them. Give shares their "
            'totals as weights, or use family="quasibinomial".'
        ]

    def doubts_of_fit(self, eta: np.ndarray) -> list[str]:
        mean = self.mean(eta)
        is_extreme = self.link == "logit" and np.abs(eta).max() > _LOGIT_EDGE
        if not is_extreme and np.minimum(mean, 1 - mean).min() >= _NEGLIGIBLE:
            return []
        return [
            "glm.fit: fitted probabilities numerically 0 or 1 occurred. Some terms may separate "
            "the outcomes, and then their coefficients and standard errors mean nothing."
        ]


_FAMILIES: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "binomial": Binomial,
    "poisson": Counts,
    "Gamma": Gamma,
    "quasibinomial": Binomial,
    "quasipoisson": Counts,
}


def family_of(name: str, link: str | None) -> Family:
    family = _FAMILIES[choice(name, "family", tuple(_FAMILIES))]
    return family(name, family.usual_link if link is None else choice(link, "link", tuple(_REACH)))
