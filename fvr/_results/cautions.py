"""What a careful statistician would have noticed: one sentence for each, with the way out."""

from .._design.design import Design
from .._fit.families import family_of
from .._select.chosen import ChosenRecord
from .._select.fragile import Fragile
from .._select.selection import SelectionRecord
from .._support.checks import warn
from .._support.dialects import setting, spelled

_MANY_LOST, _MOST_LOST = 0.1, 0.5  # shares of the rows
_MOST_NAMED = 3


def joined(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def _share_lost(design: Design) -> float:
    return design.descriptives.n_dropped / design.descriptives.n_given


def lost_rows_caution(design: Design) -> str | None:
    descriptives = design.descriptives
    if _share_lost(design) < _MANY_LOST:
        return None
    lost = (
        f"Missing values cost {descriptives.n_dropped} of the {descriptives.n_given} rows "
        f"({_share_lost(design):.0%})"
    )
    gaps = sorted((descriptives.gaps or {}).items(), key=lambda pair: -pair[1])[:_MOST_NAMED]
    if gaps:
        lost += f", most of all in {joined([f'{name} ({count})' for name, count in gaps])}"
    if design.imputed is not None or design.n_sets > 1:
        return f"{lost}, so check that the other rows are typical of those."
    if gaps and gaps[0][0] in design.problem.response_sources:
        return f"{lost}, so check that the rows with a response are typical of the rest."
    return f"{lost}: leave out columns with many gaps, or pass {setting('missing', 'impute')}."


def warn_of_lost_rows(design: Design) -> None:
    caution = lost_rows_caution(design)
    if caution and _share_lost(design) > _MOST_LOST:
        warn(caution)


def _exact_fit_caution(record: ChosenRecord) -> str | None:
    if not record.is_exact:
        return None
    return (
        "The fit is exact, so the response may be computed from the predictors: if so, leave out "
        "those that define it."
    )


def _neighbour_caution(record: ChosenRecord) -> str | None:
    neighbours = record.rows.if_possible(lambda: record.neighbours)
    if neighbours is None or not neighbours.are_alike:
        return None
    return (
        f"Neighbouring residuals are correlated ({neighbours.correlation:.2f}), so the rows may "
        "come in groups or in time order, and the estimated FVR may be far too low: name the "
        f"groups, or blocks of time, in {spelled('groups')}."
    )


def _fragile_caution(design: Design, fragile: Fragile) -> str:
    name = design.terms.names[fragile.term]
    strength = "p < 1e-99" if fragile.pvalue < 1e-99 else f"p = {fragile.pvalue:.1g}"
    if fragile.separates:
        return (
            f"{name} looks strong ({strength}), but is not chosen, since it separates the outcomes "
            "and so leaves few effective rows for its columns: merge its levels, or see whether "
            "it defines the response."
        )
    if not fragile.rows:
        return (
            f"{name} looks strong ({strength}), but is not chosen, since the errors are largest "
            "in the rows that count most for it: check those rows, or transform the response or "
            "skewed columns."
        )
    labels = fragile.rows if design.row_labels is None else design.row_labels[fragile.rows]
    rows = joined([repr(label) if isinstance(label, str) else str(label) for label in labels])
    rows, them = (f"row {rows}", "it") if len(labels) == 1 else (f"rows {rows}", "them")
    if fragile.is_chosen:
        return (
            f"{name} looks strong, but its evidence rests on {rows}, without which it is not "
            f"significant: check {them}, or transform skewed columns."
        )
    return (
        f"{name} looks strong ({strength}), but is not chosen, since its evidence rests on {rows}: "
        f"check {them}, or transform the response or skewed columns."
    )


def _few_groups_caution(record: SelectionRecord) -> str | None:
    short = list(record.short_of_groups.items())
    if not short:
        return None
    names = record.design.terms.names
    terms = [f"{names[term]} ({count:.0f})" for term, count in short[:_MOST_NAMED]]
    if len(short) > _MOST_NAMED:
        terms.append(f"{len(short) - _MOST_NAMED} more")
    return (
        f"Too few groups decided the result: evidence as strong from many groups would also choose "
        f"{joined(terms)}, but it comes from only about so many of the {record.design.n_groups}, "
        "and more rows in the same groups will not make up for that."
    )


def cautions(record: ChosenRecord) -> list[str]:
    found = [lost_rows_caution(record.design), _exact_fit_caution(record)]
    if isinstance(record, SelectionRecord):
        terms = record.rows.if_possible(lambda: record.fragile) or []
        found += [_fragile_caution(record.design, fragile) for fragile in terms[:_MOST_NAMED]]
        found.append(_few_groups_caution(record))
    found += [family_of(record.design).few_rows_advice(), _neighbour_caution(record)]
    return [caution for caution in found if caution]
