"""Records for the results that formats 1 and 2 stored. Each function gives the present fields.

Labelled values that such a result had already worked out are kept, since some of them need rows
that stayed on Dask. Those formats kept the end of a path only as a sentence, so it is read here.
"""

from typing import Any

import numpy as np

from .._select.path import PathRecord
from .._select.rows import RowsAtHand
from .._select.search.engine import Stop
from .._select.search.record import SearchRecord
from .._select.selection import SelectionRecord
from .._select.splits.record import SplitRecord
from .._select.stopping import PathEnd
from .._select.subsets import SubsetRecord
from .labelled import record_of

State = dict[str, Any]
_NATURAL_ENDS = "every term entered", "no candidate is left", "the fit is perfect", "the ordering"


def _with_record(state: State, record: Any) -> State:
    kept = {name: value for name, value in state.items() if name[0] != "_" or name == "_anova"}
    return {**kept, "_record": record}


def _likely_limit(size: int, end: PathEnd) -> int | None:
    """Those formats did not keep max_steps."""
    return size if end.cut_short else None


def _path_record(direct: Any, end: PathEnd) -> PathRecord:
    path = PathRecord(direct.rows, direct.fits, direct.size, end, direct.ordering, direct.grouped)
    path.max_steps = _likely_limit(direct.size, end)
    if hasattr(direct, "chains"):
        path.chains = direct.chains
    return path


def of_path(state: State) -> State:
    end = PathEnd(state["stop_reason"], not state["stop_reason"].startswith(_NATURAL_ENDS))
    if "_direct" in state:
        path = _path_record(state["_direct"], end)
        if path.rows.design.source is not None:  # the estimate has been corrected since
            vars(path).pop("chains", None)
            state.pop("fvr_direct", None)
        return _with_record(state, path)
    rows, size = RowsAtHand(state["_design"]), len(state["order"])
    path = PathRecord(rows, state["_fits"], size, end, state["_ordering"])
    path.max_steps = _likely_limit(size, end)
    return _with_record(state, path)


def of_splits(state: State) -> State:
    path, settings = record_of(state["path"]), state["_settings"]
    path.lost_its_groups |= getattr(settings.splits, "groups", None) is not None
    options = settings.splits, settings.lam, settings.tuned, settings.test
    return _with_record(state, SplitRecord(path, state["_outcome"], *options))


def of_selection(state: State) -> State:
    fit, how, path = state["_refit"], state.get("_how"), None
    if state.get("_path") is not None:
        path = _path_record(state["_path"], PathEnd("", how is not None and how.cut_short))
    rows = state.get("_rows", RowsAtHand(fit.design))
    record = SelectionRecord(rows, fit, path, state["_q"], state["_estimate"], state["fvr"])
    if how is not None:
        record.direct_part, record.n_candidates = how.choice, how.n_candidates
        if how.limit_note is not None:
            record.limit = how.limit_note.partition("decided the size: ")[2].removesuffix(".")
    return _with_record(state, record)


def of_search(state: State) -> State:
    fit, frame = state["_refit"], state["steps"]
    positions = {name: term for term, name in enumerate(fit.design.terms.names)}
    steps = {name: values.to_numpy() for name, values in frame.items()}
    steps["move"] = np.array([{"": 0, "+": 1, "-": -1}[move] for move in frame["move"]])
    steps["term"] = np.array([-1, *(positions[name] for name in frame["term"].iloc[1:])])
    rows, stop = state.get("_rows", RowsAtHand(fit.design)), Stop(state["stop_reason"])
    return _with_record(state, SearchRecord(rows, fit, state["_settings"], steps, stop.name))


def of_subsets(state: State) -> State:
    best = state["_best"]
    end = PathEnd(best.stop_reason, best.stop_reason.endswith(("was reached", "ran out")))
    return _with_record(state, SubsetRecord(best.reduced, best.fits, best.variance, end))
