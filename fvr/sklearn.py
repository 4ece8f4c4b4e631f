"""Feature selection for scikit-learn."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ._fit.estimates import ESTIMATES
from ._models import FVR, Stepwise
from ._results.selection import Selection
from ._support.checks import choice, fraction, optional_module, warn

optional_module("sklearn", "sklearn", "fvr.sklearn")

from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["FVRSelector"]


class FVRSelector(SelectorMixin, BaseEstimator):
    """Keep the largest forward-stepwise model whose estimated false variable rate is at most q.

    Parameters
    ----------
    q : float, default 0.1
        The share of false features that is acceptable.
    estimate : {"projected", "incremental", "direct"}, default "projected"
        The estimate to go by. "direct" chooses as `fvr.select` does: it runs no splits, and
        usually finds more.
    max_steps, n_splits, train_size, lam, test, ordering, n_jobs
        As for `fvr.FVR.fit`. Of these, the direct estimate uses only `max_steps`.
    include : list of str or int, optional
        Features that are always kept, by name or position.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed of the splits. A whole number gives what it gives as ``rng``.
    n_candidates : int, optional
        For the direct estimate: if an earlier step screened the features against the response,
        their number before that.

    Attributes
    ----------
    support_ : numpy.ndarray
        True for the features kept. There may be none.
    fvr_ : float
        The estimated false variable rate of the selection.
    results_ : fvr.FVRResults, or fvr.StepwiseResults for the direct estimate
        The estimates at all sizes. They hold a copy of the training data.
    n_features_in_, feature_names_in_
        As in scikit-learn.
    """

    n_candidates: int | None = None  # for selectors pickled without it

    def __init__(
        self,
        q: float = 0.1,
        *,
        estimate: str = "projected",
        max_steps: int | None = None,
        n_splits: int = 50,
        train_size: float = 0.5,
        lam: float | str = 0.5,
        test: str = "f",
        ordering: str | Callable[[np.ndarray, np.ndarray], Any] = "forward",
        include: Any = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        n_candidates: int | None = None,
    ) -> None:
        """Store the parameters; `fit` checks them."""
        self.q = q
        self.estimate = estimate
        self.max_steps = max_steps
        self.n_splits = n_splits
        self.train_size = train_size
        self.lam = lam
        self.test = test
        self.ordering = ordering
        self.include = include
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.n_candidates = n_candidates

    def fit(self, X: Any, y: Any, groups: Any = None) -> "FVRSelector":
        """Estimate the false variable rate at each size, and choose the features.

        Parameters
        ----------
        X : array_like or sparse matrix
            The features, as numbers.
        y : array_like
            The response.
        groups : array_like, optional
            A label for each row. The rows of a group stay on one side of each split.

        Returns
        -------
        FVRSelector
        """
        fraction(self.q, "q", closed=True)
        choice(self.estimate, "estimate", list(ESTIMATES))
        indexes = [v.index for v in (X, y, groups) if isinstance(v, pd.Series | pd.DataFrame)]
        if any(np.ma.is_masked(values) for values in (X, y)):
            raise ValueError("X or y has masked values. Fill them in, or leave those rows out.")
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=6)
        if not all(index.equals(indexes[0]) for index in indexes):
            # No error, since earlier steps of a pipeline may rightly have dropped an index.
            warn("X, y and groups have different indexes, but their rows are paired by position.")
        groups = None if groups is None else np.asarray(groups)
        if hasattr(self, "feature_names_in_"):
            X = pd.DataFrame(X, columns=self.feature_names_in_, copy=False)
        choose = self._choose_directly if self.estimate == "direct" else self._choose_by_splits
        chosen = choose(X, y, groups)
        self.fvr_ = chosen.fvr
        self.support_ = np.zeros(X.shape[1], bool)
        self.support_[chosen._refit.terms] = True
        return self

    def _choose_directly(self, X: Any, y: np.ndarray, groups: Any) -> Selection:
        if groups is not None or self.ordering != "forward":
            raise ValueError(
                "The direct estimate needs independent rows and the forward path. With groups or "
                "another ordering, use estimate='projected'."
            )
        self.results_: Any = Stepwise(y, X, include=self.include).fit(self.max_steps)
        return self.results_.select(self.q, self.n_candidates)

    def _choose_by_splits(self, X: Any, y: np.ndarray, groups: Any) -> Selection:
        if self.n_candidates is not None:
            raise ValueError(
                "n_candidates needs estimate='direct'; the splits cannot allow for it."
            )
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31 - 1))
        self.results_ = FVR(y, X, include=self.include).fit(
            self.max_steps,
            n_splits=self.n_splits,
            train_size=self.train_size,
            groups=groups,
            lam=self.lam,
            test=self.test,
            ordering=self.ordering,
            rng=seed,
            n_jobs=self.n_jobs,
            progress=False,
        )
        return self.results_.select(self.q, self.estimate)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
