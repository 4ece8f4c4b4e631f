"""The procedure that chose a model, as something to run again. None of them holds any rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..._design.design import Design
from ..._fit.families import ModelFit, family_of
from ..chosen import ChosenRecord
from ..path import follow_path
from ..rows import Unavailable
from ..search.criteria import SearchSettings
from ..search.record import SearchRecord, run_search
from ..selection import SelectionRecord, SelectSettings, SplitSettings, choose_part, fit_on_path
from ..splits.options import SplitOptions
from ..splits.run import run_splits
from ..stopping import StepLimit

Choice = tuple[list[int], Callable[[], ModelFit]]  # the terms, and their fit if it is wanted


@dataclass(frozen=True)
class _Direct:
    settings: SelectSettings

    def __call__(self, design: Design, entropy: list[int]) -> Choice:
        path = follow_path(design, self.settings.max_steps)
        part, _ = choose_part(path, self.settings.q, self.settings.n_candidates)
        terms = path.terms_at(part.steps)
        return terms, lambda: fit_on_path(path, terms)


@dataclass(frozen=True)
class _Search:
    settings: SearchSettings

    def __call__(self, design: Design, entropy: list[int]) -> Choice:
        family, settings = family_of(design), self.settings
        usable = {*design.candidates.tolist(), *design.terms.margins[:, 0].tolist()}
        settings = replace(settings, start=[term for term in settings.start if term in usable])
        if settings.criterion == "bic":
            settings = replace(settings, penalty=math.log(family.sample_size))
        found = run_search(family, settings)
        return found.terms, lambda: found.fit


@dataclass(frozen=True)
class _Splits:
    settings: SplitSettings
    ordering: str
    max_steps: int | None
    q: float
    estimate: str

    def __call__(self, design: Design, entropy: list[int]) -> Choice:
        settings = self.settings
        options = SplitOptions(
            n_splits=settings.n_splits,
            train_size=settings.train_size,
            given=None,
            groups=design.groups,
            lam=settings.lam,
            tuned=settings.tuned,
            test="f" if settings.test == "wald" else settings.test,
            ordering=self.ordering,
            n_jobs=1,
            progress=False,
            entropy=entropy,
        )
        splits = run_splits(design, StepLimit.of(design, self.max_steps, least=1), options)
        chosen = splits.select(self.q, self.estimate)
        return chosen.terms, lambda: chosen.fit


Procedure = _Direct | _Search | _Splits


def procedure_of(record: ChosenRecord) -> Procedure:
    if isinstance(record, SearchRecord):
        return _Search(record.settings)
    assert isinstance(record, SelectionRecord)
    path = record.path
    path.rows_with_groups("Validation")
    if record.direct_part is not None:
        n_candidates = record.n_candidates if record.is_screened else None
        return _Direct(SelectSettings(record.q, path.max_steps, n_candidates))
    if record.split_settings is None or path.ordering not in ("forward", "lasso"):
        raise Unavailable(
            "Validation cannot repeat this selection on other rows, since it used your own splits "
            "or ordering, or was saved by an earlier version of fvr. Fit again without those."
        )
    return _Splits(record.split_settings, path.ordering, path.max_steps, record.q, record.estimate)
