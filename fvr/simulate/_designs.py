"""Known models to draw data from."""

from typing import Any

import numpy as np

from .._input.families import family_name, traits_of
from .._support.cached import cached_property
from .._support.checks import choice, finite, fraction, non_negative, whole_number
from .._support.pickles import Versioned
from .._support.seeds import generator
from .._truth.population import Population
from ._responses import RESPONSES


class Design(Versioned):
    """A linear, logistic, Poisson or Cox model with Gaussian predictors.

    Parameters
    ----------
    n : int
        The number of rows in each data set.
    beta : array_like
        The true coefficients.
    cov : array_like, optional
        The covariance of the predictors; the identity by default.
    noise : float, default 1
        The standard deviation of the errors.
    errors : {"gaussian", "heavy-tailed", "unequal"}, default "gaussian"
        "heavy-tailed" is Student's t on 3 degrees of freedom. "unequal" is Gaussian with a
        standard deviation proportional to the size of the first predictor.
    family : {"gaussian", "binomial", "poisson", "cox"}, default "gaussian"
        `noise` and `errors` are for the first alone. Cox's times are exponential.
    intercept : float, default 0
        Added to the linear predictor. For Cox it is the log of the baseline hazard.
    overdispersion : float, default 0
        For Poisson: counts of mean mu have the variance mu + overdispersion * mu^2.
    censoring : float, optional
        For Cox: the mean of the exponential censoring times. By default no row is censored.

    Attributes
    ----------
    n : int
        The number of rows.
    beta : numpy.ndarray
        The true coefficients; read-only.
    cov : numpy.ndarray
        The covariance of the predictors; read-only.
    noise : float
        The standard deviation of the errors.
    errors : str
        The kind of errors.
    family : str
        The family's name.
    intercept : float
        The constant of the linear predictor.
    overdispersion : float
        That of Poisson counts.
    censoring : float or None
        The mean censoring time.
    """

    # For designs pickled without them.
    family: str = "gaussian"
    intercept: float = 0.0
    overdispersion: float = 0.0
    censoring: float | None = None

    def __init__(
        self,
        n: int,
        beta: Any,
        cov: Any = None,
        noise: float = 1.0,
        errors: str = "gaussian",
        *,
        family: Any = "gaussian",
        intercept: float = 0.0,
        overdispersion: float = 0.0,
        censoring: float | None = None,
    ) -> None:
        self.n = whole_number(n, "n", 6)
        self.noise = non_negative(noise, "noise")
        self.errors = choice(errors, "errors", ("gaussian", "heavy-tailed", "unequal"))
        self.family = traits_of(family_name(family)).name
        self.intercept = finite(intercept, "intercept")
        self.overdispersion = non_negative(overdispersion, "overdispersion")
        self.censoring = None if censoring is None else non_negative(censoring, "censoring")
        self._refuse_other_options()
        self._truth = truth = Population.from_cov(beta, np.eye(len(beta)) if cov is None else cov)
        self.beta = truth.beta
        self.cov = truth.matrix * truth.sd * truth.sd[:, None]
        self.beta.flags.writeable = self.cov.flags.writeable = False

    def _refuse_other_options(self) -> None:
        for name, is_given, family in (
            ("noise", self.noise != 1, "gaussian"),
            ("errors", self.errors != "gaussian", "gaussian"),
            ("overdispersion", self.overdispersion, "poisson"),
            ("censoring", self.censoring is not None, "cox"),
        ):
            if is_given and family != self.family:
                raise ValueError(f"{name} is for family={family!r}, and not {self.family!r}.")
        if self.censoring == 0:
            raise ValueError("censoring is a mean time, so it must be above 0. For none, omit it.")

    def __repr__(self) -> str:
        response = self.family
        if traits_of(self.family).is_least_squares:
            response = f"{self.errors} noise of sd {self.noise:g}"
        return (
            f"<Design: {self.n} rows, {len(self.beta)} predictors, {np.count_nonzero(self.beta)} "
            f"signals, {response}>"
        )

    @cached_property
    def _root(self) -> np.ndarray:
        """The symmetric root of the correlations: it is unique, and allows singular ones."""
        values, vectors = np.linalg.eigh(self._truth.matrix)
        values[values < 1e-14 * values[-1]] = 0
        return (vectors * np.sqrt(values)) @ vectors.T

    def sample(self, rng: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """Draw one data set.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        endog, exog : numpy.ndarray
            For Cox, `endog` has two columns: time and event.
        """
        rng = generator(rng)
        exog = rng.standard_normal((self.n, len(self.beta))) @ self._root
        first = exog[:, 0].copy()
        exog *= self._truth.sd
        return RESPONSES[self.family](self, exog @ self.beta + self.intercept, first, rng), exog


def block_design(
    n: int, n_blocks: int, block_size: int, n_signals: int, noise: float, rho: float = 0.95
) -> Design:
    """Make a design of independent blocks of correlated predictors, as in the paper.

    Parameters
    ----------
    n : int
        The number of rows.
    n_blocks, block_size : int
        The number of blocks, and of predictors in each.
    n_signals : int
        The first predictor of so many blocks has the coefficient 1.
    noise : float
        The standard deviation of the errors.
    rho : float, default 0.95
        The correlation within a block.

    Returns
    -------
    Design
    """
    n_blocks = whole_number(n_blocks, "n_blocks")
    block_size = whole_number(block_size, "block_size")
    n_signals = whole_number(n_signals, "n_signals", 0)
    if n_signals > n_blocks:
        raise ValueError(f"n_signals must be at most n_blocks, which is {n_blocks}.")
    rho = fraction(rho, "rho", closed=True)
    beta = np.zeros((n_blocks, block_size))
    beta[:n_signals, 0] = 1
    block = rho + (1 - rho) * np.eye(block_size)
    return Design(n, beta.ravel(), np.kron(np.eye(n_blocks), block), noise)


PAPER = {
    "contrast": block_design(50, 20, 2, 10, 0.8),
    "ideal": block_design(100, 20, 2, 6, 0.8),
    "misordered": block_design(100, 5, 3, 3, 0.5),
    "many-signals": block_design(100, 20, 2, 10, 0.5),
    "noisy": block_design(100, 20, 2, 10, 2),
}
