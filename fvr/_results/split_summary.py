"""The summary of the split estimates."""

import numpy as np
import pandas as pd

from .._select.splits.record import SplitRecord
from .._show.summary import Summary, abridged, formatted
from .._support.dialects import setting, spelled
from .facts import data_facts, path_notes
from .labelled import names_of

_TESTS = {"f": "F", "wald": "robust Wald"}
_UNTESTABLE_SHARE = 0.05  # of the terms of one size; enough to sway a choice at q = 0.1


def untestable_note(record: SplitRecord) -> str | None:
    common = np.flatnonzero(record.untestable >= _UNTESTABLE_SHARE)
    if not len(common):
        return None
    return (
        f"Some terms cannot be tested on the held-out rows: {_UNTESTABLE_SHARE:.0%} or more "
        f"first at size {common[0] + 1}, and up to {record.untestable.max():.0%}. Each "
        "counts as false, so the estimates run high there. The usual causes are rare 0/1 "
        "columns or factor levels, which can be merged or left out, and too few rows for so "
        "many steps."
    )


def limit_note(record: SplitRecord, q: float) -> str:
    path = record.path
    return (
        f"The limit of the path, and not q = {q:g}, decided the size: the estimate is still "
        f"within q at the last size, {path.size}. The path ended: {path.end.reason}."
    )


def _doubt_note(record: SplitRecord, q: float, estimate: str) -> str | None:
    if estimate == "direct":
        return None
    least, most = record.sizes_within_error(q, estimate)
    if least == most or q == 1:
        return None
    return (
        f"The choice lies within Monte Carlo error of q: other splits may keep {least} to "
        f"{most} terms. Raise {spelled('n_splits')}."
    )


def _direct_note(record: SplitRecord, q: float, size: int) -> str | None:
    larger = record.size_within(q, "direct")
    if larger <= size:
        return None
    units = "rows" if record.path.rows.design.groups is None else "groups"
    return (
        f"The direct estimate keeps more terms at this q: {larger}. If the {units} are "
        f"independent, choose by it with {setting('estimate', 'direct')}."
    )


def _table(record: SplitRecord, marked: int, direct: np.ndarray | None) -> pd.DataFrame:
    path = record.path
    columns = [
        ("size", [f"{k} *" if k == marked else str(k) for k in range(1, path.size + 1)]),
        ("term", names_of(path.design, path.terms)),
        (path.family.explained_title, formatted(path.fits.explained[1 : path.size + 1], ".3f")),
        ("FVR projected", formatted(record.projected.clipped, ".3f")),
        ("s.e.", formatted(record.projected.se, ".3f")),
        ("FVR incremental", formatted(record.incremental.clipped, ".3f")),
        ("s.e.", formatted(record.incremental.se, ".3f")),
    ]
    if direct is not None:
        columns.append(("direct", formatted(direct, ".3f")))
    header, cells = zip(*columns, strict=True)
    return pd.DataFrame(zip(*cells, strict=True), columns=header, dtype=object)


def split_summary(record: SplitRecord, q: float, estimate: str, max_rows: int | None) -> Summary:
    path, size = record.path, record.size_within(q, estimate)
    direct = path.rows.if_possible(path.direct_curve)
    marked = 0 if estimate == "direct" else size  # its choice need not be a model of the path
    table = abridged(_table(record, marked, direct), max_rows, size - 1)
    facts = [
        *data_facts(path.rows.design),
        ("Splits", record.splits.count),
        ("Ordering", path.ordering),
        ("Held-out test", _TESTS.get(record.test, record.test)),
        ("Lambda", "tuned" if record.tuned else f"{record.lam:g}"),
        (f"Size chosen at q = {q:g}", size),
    ]
    notes = [
        "FVR: the estimated share of a model's terms that add nothing to its other terms. It "
        "describes the whole model of that size, not the term on that row.",
        "Projected tests each term given all the others. Incremental tests it as it enters, "
        "and runs low just past the true model."
        + (" Direct uses all rows, and no splits." if direct is not None else ""),
        "s.e.: the Monte Carlo error over splits. It is no confidence interval.",
        f"* The largest model whose {estimate} FVR is at most {q:g}." if marked else None,
        None if size else f"No model has a {estimate} FVR of at most {q:g}.",
        _doubt_note(record, q, estimate),
        None if direct is None else _direct_note(record, q, size),
        limit_note(record, q) if record.is_limit(size) else f"The path ended: {path.end.reason}.",
        untestable_note(record),
        *path_notes(path),
    ]
    if max_rows is not None and path.size > max_rows:
        notes.append(f"Some sizes are not listed here; {spelled('to_frame()')} has all of them.")
    return Summary("False Variable Rate Results", facts, table, [note for note in notes if note])
