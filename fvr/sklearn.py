"""Feature selection for scikit-learn."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ._input.containers import is_sparse
from ._input.families import family_name, traits_of
from ._input.table import Table
from ._models import FVR, Stepwise, design_of
from ._results.labelled import names_of, record_of
from ._results.path import StepwiseResults
from ._results.selection import Selection
from ._select.path import follow_path
from ._select.splits.estimates import ESTIMATES
from ._support.checks import as_list, choice, fraction, optional_module, warn
from ._support.memory import require_matrix

optional_module("sklearn", "sklearn", "fvr.sklearn")

from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils import check_array, check_random_state, column_or_1d  # noqa: E402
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
        Features that are always kept, by name or by position from 0.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed of the splits. A whole number gives what it gives as ``rng``. By default it is
        drawn from NumPy's global generator.
    n_candidates : int, optional
        For the direct estimate: if an earlier step screened the features against the response,
        their number before that.
    family : {"gaussian", "binomial", "poisson", "cox"}, default "gaussian"
        Use "binomial" before a classifier of two classes. For "cox", `y` has two columns, time and
        event, or is a structured array of event and time, as scikit-survival has it.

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

    # For selectors pickled without them.
    n_candidates: int | None = None
    family: Any = "gaussian"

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
        family: Any = "gaussian",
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
        self.family = family

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> "FVRSelector":
        """Estimate the false variable rate at each size, and choose the features.

        Parameters
        ----------
        X : array_like or sparse matrix
            The features. A categorical or text column of a data frame is one term.
        y : array_like
            The response.
        groups : array_like, optional
            A label for each row. The rows of a group stay on one side of each split, and the
            direct estimate allows for the groups.
        sample_weight : array_like, optional
            The ``weights`` of `fvr.Stepwise`, such as the exposures of Poisson rates. They do not
            add rows, so a weight of 2 gives a row's copies' coefficients, but not their evidence.

        Returns
        -------
        FVRSelector
        """
        fraction(self.q, "q", closed=True)
        choice(self.estimate, "estimate", list(ESTIMATES))
        by_row = X, y, groups, sample_weight
        indexes = [v.index for v in by_row if isinstance(v, pd.Series | pd.DataFrame)]
        if any(np.ma.is_masked(values) for values in (X, y)):
            raise ValueError("X or y has masked values. Fill them in, or leave those rows out.")
        X, y, names = self._named_features(X, y)
        if not all(index.equals(indexes[0]) for index in indexes):
            # No error, since earlier steps of a pipeline may rightly have dropped an index.
            warn("The arguments have different indexes, but their rows are paired by position.")
        groups = None if groups is None else np.asarray(groups)
        choose = self._choose_directly if self.estimate == "direct" else self._choose_by_splits
        options = {"include": self._forced(names), "family": self.family}
        chosen = choose(X, y, groups, options | {"weights": _as_weights(sample_weight)})
        self.fvr_ = chosen.fvr
        fit = record_of(chosen).fit
        self.support_ = pd.Index(names).isin(names_of(fit.design, fit.terms))
        return self

    def _named_features(self, X: Any, y: Any) -> tuple[Any, Any, list[str]]:
        """The features and their names, as `get_feature_names_out` gives them where it can."""
        traits = traits_of(family_name(self.family))
        is_labels_or_pairs = traits.pair is not None and y is not None
        if not is_labels_or_pairs:
            _require_no_labels(y)
        keeps_its_form = _needs_more_than_numbers(X)
        if keeps_its_form:
            validate_data(self, X, y, skip_check_array=True)
        elif is_labels_or_pairs:
            X = validate_data(self, X, accept_sparse="csr", ensure_min_samples=6)
        else:
            X, y = validate_data(
                self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=6
            )
        if is_labels_or_pairs:
            y = _by_position(y)
        elif keeps_its_form:
            y = check_array(column_or_1d(y, warn=True), ensure_2d=False, input_name="y")
        numbered = [f"x{j}" for j in range(self.n_features_in_)]
        names = list(getattr(self, "feature_names_in_", numbered))
        if keeps_its_form and isinstance(X, pd.DataFrame):
            return X.set_axis(names, axis=1), y, names
        if keeps_its_form:  # scikit-learn 1.6 does not see the names of every frame
            return X, y, list(getattr(X, "column_names", None) or X.columns)
        if is_sparse(X):
            require_matrix(*X.shape)
            X = X.toarray()
        return pd.DataFrame(X, columns=names, copy=False), y, names

    def _forced(self, names: list[str]) -> list[Any]:
        """Among unnamed features, a name in `include` counts from x1, as elsewhere in fvr."""
        forced = as_list(self.include, "include")
        if hasattr(self, "feature_names_in_"):
            return forced
        from_one = {f"x{j + 1}": j for j in range(len(names))}
        for name in (item for item in forced if isinstance(item, str)):
            if name not in from_one:
                raise ValueError(
                    f"include names {name!r}, but X has no column names. Give positions from 0."
                )
            warn(
                f"include counts {name!r} from x1, so it keeps the feature that scikit-learn "
                f"calls {names[from_one[name]]!r}. Give its position, {from_one[name]}, instead."
            )
        return [from_one[item] if isinstance(item, str) else item for item in forced]

    def _choose_directly(self, X: Any, y: Any, groups: Any, options: dict[str, Any]) -> Selection:
        if self.ordering != "forward":
            raise ValueError(
                "The direct estimate needs the forward path. With another ordering, use "
                "estimate='projected'."
            )
        design = design_of(Stepwise(y, X, groups=groups, **options))
        self.results_: Any = StepwiseResults(follow_path(design, self.max_steps))
        return self.results_.select(self.q, self.n_candidates)

    def _choose_by_splits(self, X: Any, y: Any, groups: Any, options: dict[str, Any]) -> Selection:
        if self.n_candidates is not None:
            raise ValueError(
                "n_candidates needs estimate='direct'; the splits cannot allow for it."
            )
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        self.results_ = FVR(y, X, **options).fit(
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


def _as_weights(sample_weight: Any) -> np.ndarray | None:
    if sample_weight is None or isinstance(sample_weight, int | float):  # one for all has no effect
        return None
    weights = check_array(sample_weight, ensure_2d=False, input_name="sample_weight")
    if weights.ndim != 1:
        raise ValueError("sample_weight must have one number for each row.")
    if not weights.any():
        raise ValueError("sample_weight must have a weight that is not zero.")
    return weights


def _by_position(y: Any) -> Any:
    """Without an index. As for a classifier, the event is then the later of the sorted labels."""
    if isinstance(y, pd.DataFrame):
        return {name: values.to_numpy() for name, values in y.items()}
    y = np.asarray(y)
    fields = y.dtype.names or ()
    if len(fields) == 2:
        # The Boolean field marks the events, wherever it stands.
        return {name: y[name] for name in sorted(fields, key=lambda name: y.dtype[name] == "?")}
    return y


def _needs_more_than_numbers(X: Any) -> bool:
    """Whether X has factors, dates or a stored index, which a plain array would lose."""
    if not (isinstance(X, pd.DataFrame) or hasattr(X, "schema")):
        return False
    table = Table(X, "X")
    for position in np.flatnonzero(~table.numeric).tolist():
        column = table.column(table.name_at(position))
        is_text = pd.api.types.is_string_dtype(column) and column.dtype != "category"
        if not is_text or pd.to_numeric(column, errors="coerce").isna().any():
            return True
    return False


def _require_no_labels(y: Any) -> None:
    values = np.asarray(y)
    if y is None or values.dtype.kind not in "OSU":
        return
    try:
        values.astype(float)
    except ValueError:
        raise ValueError(
            "y holds labels, not numbers. For two classes, pass family='binomial'."
        ) from None
    except TypeError:
        return  # scikit-learn names what else it holds
