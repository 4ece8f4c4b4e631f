"""What a validation found."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._select.validation.record import ValidationRecord
from .._show.summary import Summary
from .._show.validation import plot_validation
from .._support.checks import warn
from . import validation_summary as wording
from .labelled import Labelled, names_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Validation(Labelled[ValidationRecord]):
    """How a selection fares when all of it is repeated on parts of the rows.

    Attributes
    ----------
    scores : pandas.DataFrame
        The ``apparent`` scores, on the rows that chose the model, and the ``validated`` ones, on
        held-out rows. Least squares has ``rsquared`` and ``rmse``, a logistic model ``auc`` and
        ``brier``, a Poisson model ``deviance_explained``, and a Cox model ``concordance``. All have
        a ``calibration_slope``, which is under 1 if the predictions are too extreme.
    inclusion : pandas.DataFrame
        By candidate, with the chosen terms first: the ``share`` of the subsamples that chose it.
        ``share_with_stand_ins`` also counts those that chose one of a chosen term's stand-ins.
    models : pandas.DataFrame
        The models that the subsamples chose, most frequent first: their ``terms``, ``size`` and
        ``share``, and whether each ``is_chosen`` on all rows.
    predictions : pandas.DataFrame
        Each row's prediction when it was held out, with a column for each repeat. It is NaN if the
        fold failed, or if one of the row's values in that fold's terms was imputed. A hazard is
        relative to the mean of the fold's other rows. Least squares leaves out any offset.
    n_failed : int
        The number of folds and subsamples in which the selection failed. They are left out.
    """

    def __init__(self, record: ValidationRecord) -> None:
        self._record = record
        scores = {"apparent": record.apparent, "validated": record.validated}
        self.scores = pd.DataFrame(scores, pd.Index(record.validated, name="score"), dtype=float)
        self.inclusion = _inclusion(record)
        self.models = _models(record)
        repeats = pd.RangeIndex(1, record.n_repeats + 1, name="repeat")
        labels = record.chosen.design.data_set(0).row_labels
        self.predictions = pd.DataFrame(record.predictions, labels, repeats, copy=True)
        self.n_failed = len(record.fold_failures) + len(record.subsample_failures)
        if self.n_failed:
            warn(wording.failure_note(record))

    def __repr__(self) -> str:
        name, (apparent, validated) = self.scores.index[0], self.scores.iloc[0]
        return f"<Validation: {name} {apparent:.3f} apparent, {validated:.3f} validated>"

    def summary(self) -> Summary:
        """Put the apparent scores beside the validated ones, and tell how often each term returned.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        return wording.validation_summary(self._record, self.scores, self.inclusion, self.models)

    def plot(self) -> "Figure":
        """Plot the calibration of the held-out predictions, and the stability of the terms.

        The predictions of all repeats are cut into at most ten bins of equal size. For Cox they are
        the risks of an event by the median time of an event, beside Kaplan and Meier's estimates.

        Returns
        -------
        matplotlib.figure.Figure
        """
        record, slope = self._record, self.scores.loc["calibration_slope", "validated"]
        shown = wording.shown_terms(record, self.inclusion)
        calibration = record.calibration.predicted, record.calibration.observed
        quantity, n_chosen = wording.calibrated_quantity(record), len(record.chosen.terms)
        return plot_validation(calibration, quantity, slope, shown, n_chosen)


def _inclusion(record: ValidationRecord) -> pd.DataFrame:
    design, chosen = record.chosen.design, record.chosen.terms
    own, either = record.shares()
    others = np.setdiff1d(np.union1d(design.candidates, np.flatnonzero(own > 0)), chosen)
    terms = np.array([*chosen, *others[np.argsort(-own[others], kind="stable")]], np.intp)
    index = pd.Index(names_of(design, terms), name="term")
    return pd.DataFrame({"share": own[terms], "share_with_stand_ins": either[terms]}, index)


def _models(record: ValidationRecord) -> pd.DataFrame:
    counted, chosen = Counter(record.models).most_common(), tuple(sorted(record.chosen.terms))
    names = [tuple(names_of(record.chosen.design, terms)) for terms, _ in counted]
    columns = {
        "terms": pd.Series(names, dtype=object),
        "size": np.array([len(terms) for terms in names], np.intp),
        "share": np.array([count / len(record.models) for _, count in counted]),
        "is_chosen": np.array([terms == chosen for terms, _ in counted], bool),
    }
    return pd.DataFrame(columns)
