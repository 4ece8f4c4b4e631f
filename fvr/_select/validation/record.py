"""One validation, and what it found."""

from dataclasses import dataclass

import numpy as np

from ..._design.design import Design
from ..._fit.families import family_of
from ..._support.dialects import spelled
from ..._support.pickles import Stored
from ..._support.threads import alone, check_in, one_by_one, run_tasks
from ..chosen import ChosenRecord
from .calibration import Calibration, calibration_of, horizon_of
from .dealing import Dealer
from .held_out import Scored, predict_rows
from .procedures import Procedure, procedure_of
from .scores import Outcomes, scores_of

SUBSAMPLE_PARTS = 5  # a subsample leaves one of them out
_DEALS, _SUBSAMPLES = 0, 1  # the random streams
_FEW_VALUES = 30_000  # on fewer, a selection is mostly Python, and threads would only take turns


@dataclass(frozen=True)
class ValidationSettings:
    n_folds: int
    n_repeats: int
    n_subsamples: int
    entropy: list[int]
    n_jobs: int | None
    progress: bool | str

    @property
    def n_all_folds(self) -> int:
        return self.n_folds * self.n_repeats


@dataclass(frozen=True)
class _Run:
    """The selection on one fold or subsample, or why there is none."""

    terms: tuple[int, ...] = ()
    scored: Scored | None = None
    is_troubled: bool = False  # by separation, or a fit that does not converge
    failure: str | None = None


@dataclass(frozen=True)
class _Job:
    """Runs are numbered through the folds of each repeat, and then through the subsamples."""

    design: Design
    procedure: Procedure
    dealer: Dealer
    settings: ValidationSettings
    horizon: float | None

    def __call__(self, numbers: range) -> _Run:
        check_in()
        try:
            with alone():
                return self._run(numbers.start)
        except (ValueError, ArithmeticError) as error:
            return _Run(failure=str(error))

    def _stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.settings.entropy, spawn_key=key))

    def _run(self, number: int) -> _Run:
        n_folds, subsample = self.settings.n_folds, number - self.settings.n_all_folds
        if subsample < 0:
            repeat, fold = divmod(number, n_folds)
            held = self.dealer.held_out(n_folds, fold, self._stream(_DEALS, repeat))
        else:
            n_parts = min(SUBSAMPLE_PARTS, self.dealer.n_units)
            held = self.dealer.held_out(n_parts, 0, self._stream(_SUBSAMPLES, subsample))
        kept = self.dealer.counts - held
        training = self.design.take(np.flatnonzero(kept), kept[kept > 0])
        if training.n_groups == 1:
            raise ValueError("Only one group is left to choose a model on.")
        terms, fit_of_terms = self.procedure(training, [*self.settings.entropy, number])
        if subsample >= 0:
            return _Run(tuple(sorted(terms)))
        fit = fit_of_terms()
        scored = predict_rows(self.design, fit, held, number, self.horizon)
        return _Run(tuple(sorted(terms)), scored, bool(fit.note))


@dataclass(eq=False)
class ValidationRecord(Stored):
    chosen: ChosenRecord
    n_folds: int
    n_repeats: int
    n_subsamples: int
    unit_name: str  # what was dealt into the folds
    apparent: dict[str, float]
    validated: dict[str, float]
    predictions: np.ndarray  # by row of one data set and by repeat; NaN where there is none
    calibration: Calibration
    models: list[tuple[int, ...]]  # the terms chosen in each subsample that did not fail
    fold_failures: list[str]
    subsample_failures: list[str]
    n_troubled: int  # folds

    def shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, by term, how often it was chosen, and how often it or one of its stand-ins."""
        chosen, n_models = self.chosen, len(self.models) or np.nan
        entered = np.array([term for model in self.models for term in model], np.intp)
        own = np.bincount(entered, minlength=len(chosen.design.terms.names)) / n_models
        either = own.copy()
        for term, stand_ins in zip(chosen.terms, chosen.stand_ins, strict=True):
            alike = {term, *stand_ins.terms}
            either[term] = sum(not alike.isdisjoint(model) for model in self.models) / n_models
        return own, either


def _predictions(design: Design, scored: Scored, settings: ValidationSettings) -> np.ndarray:
    """The copies of a counted row lie in several folds, so it gets the mean of theirs."""
    values = family_of(design).mean(Outcomes.of(design, scored).eta)
    cells = scored.rows * settings.n_repeats + scored.folds // settings.n_folds
    size = design.n_rows * settings.n_repeats
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells, values * scored.copies, size) / np.bincount(
            cells, scored.copies, size
        )
    return means.reshape(design.n_rows, settings.n_repeats)


def run_validation(chosen: ChosenRecord, settings: ValidationSettings) -> ValidationRecord:
    design = chosen.rows.need("Validation")
    matrix, one_set = design.local("Validation").matrix, design.data_set(0)
    dealer, horizon = Dealer.of(one_set, settings.n_folds), horizon_of(one_set)
    if settings.n_folds > dealer.n_units:
        raise ValueError(
            f"{spelled('n_folds')} must be at most {dealer.n_units}, the number of "
            f"{dealer.unit_name}, and not {settings.n_folds}."
        )
    n_runs = settings.n_all_folds + settings.n_subsamples
    runs = run_tasks(
        _Job(design, procedure_of(chosen), dealer, settings, horizon),
        one_by_one(range(n_runs)),
        n_jobs=settings.n_jobs,
        progress=settings.progress,
        unit="selection",
        nbytes=matrix.nbytes,
        holds_the_lock=matrix.size < _FEW_VALUES,
    )
    folds, subsamples = runs[: settings.n_all_folds], runs[settings.n_all_folds :]
    parts = [run.scored for run in folds if run.scored is not None]
    if not parts:
        raise ValueError(f"The selection failed in every fold. In the first: {folds[0].failure}")
    scored = Scored.join(parts)
    if not len(scored.rows):
        raise ValueError(
            "No held-out row is complete in the chosen terms, and imputed values cannot be scored, "
            "since they have seen the response. Leave out the columns with the most gaps."
        )
    return ValidationRecord(
        chosen,
        settings.n_folds,
        settings.n_repeats,
        settings.n_subsamples,
        dealer.unit_name,
        apparent=scores_of(one_set, predict_rows(design, chosen.fit, dealer.counts, 0, horizon)),
        validated=scores_of(one_set, scored),
        predictions=_predictions(one_set, scored, settings),
        calibration=calibration_of(one_set, scored, horizon),
        models=[run.terms for run in subsamples if run.failure is None],
        fold_failures=[run.failure for run in folds if run.failure is not None],
        subsample_failures=[run.failure for run in subsamples if run.failure is not None],
        n_troubled=sum(run.is_troubled for run in folds),
    )
