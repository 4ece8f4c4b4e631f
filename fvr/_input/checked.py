"""Columns read from the rows in use, and the errors for their gaps and bad values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._support.dialects import setting, spelled
from .responses import Measured, as_written
from .table import Table
from .variables import Column, Variable

LARGEST = 1e300  # sums of larger values may overflow


def _advice_on_gaps(is_predictor: bool = False) -> str:
    advice = f"Fill it in, or pass {setting('missing', 'drop')} to leave such rows out."
    if is_predictor:
        advice += f" {spelled('fvr.select')} can also impute, with {setting('missing', 'impute')}."
    return advice


def unusable(
    subject: str, value: float, where: str, computed: bool, is_predictor: bool = False
) -> ValueError:
    if np.isnan(value) and computed:
        return ValueError(f"{subject} is undefined (NaN) in {where}. Check its inputs there.")
    if np.isnan(value):
        advice = _advice_on_gaps(is_predictor)
        return ValueError(f"{subject} has a missing value in {where}. {advice}")
    fault = "an infinite value" if np.isinf(value) else f"a value too large to use ({value:g})"
    return ValueError(f"{subject} has {fault} in {where}. Correct it, or remove the row.")


def measure(variable: Variable, table: Table, role: str) -> Measured:
    """One column without gaps, which is no term."""
    subject, computed = f"{role} {variable.label!r}", not isinstance(variable.evaluate, Column)
    if computed:
        require_complete(variable, table)
    data = variable.evaluate(table).data
    if isinstance(data, pd.Series):
        usable, shown = data.notna().to_numpy(), np.full(len(data), np.nan)
    elif data.shape[1] == 1:
        shown = data = data[:, 0]
        usable = np.abs(data) < LARGEST
    else:
        raise ValueError(f"{subject} must be one column of numbers.")
    if not usable.all():
        row = int(usable.argmin())
        raise unusable(subject, shown[row], table.describe_row(row), computed)
    is_boolean = not computed and table.is_boolean(*variable.evaluate.sources)
    return Measured(variable.label, data, table.describe_row, is_boolean)


def require_duration(time: Variable, table: Table) -> None:
    dates = [name for name in time.evaluate.sources if table.is_date(name)]
    if dates and not time.evaluate.subtracts:
        raise ValueError(
            f"The time {time.label!r} is a date, which would count from 1970. Give the time since "
            f"each row's start, as in Surv({dates[0]} - start, event)."
        )


def from_written_times(measured: Measured, time: Variable, table: Table) -> Measured:
    """Work the time out again from the decimals that any columns of single precision show."""
    singles = [name for name in time.evaluate.sources if table.is_single_precision(name)]
    if not singles:
        return measured
    columns = {name: table.column(name).array for name in time.evaluate.sources}
    columns |= {name: as_written(table.column(name).to_numpy(np.float32)) for name in singles}
    return replace(measured, values=measure(time, Table(columns, "data"), "The time").values)


def offset_values(variable: Variable, table: Table) -> np.ndarray:
    values = measure(variable, table, "The offset").values
    if not isinstance(values, np.ndarray):
        raise TypeError(f"The offset {variable.label!r} must be numbers.")
    return values


def incomplete_rows(table: Table, variables: list[Variable], plain: np.ndarray) -> np.ndarray:
    incomplete = np.zeros(len(table), bool)
    sources: list[int] = []
    for variable in variables:
        if variable.evaluate.inherits_gaps:
            sources += map(table.position, variable.evaluate.sources)
        else:
            incomplete |= variable.evaluate.gaps(table)
    return incomplete | table.incomplete_rows(np.union1d(plain, np.array(sources, np.intp)))


def require_complete(variable: Variable, table: Table, is_predictor: bool = False) -> None:
    """Name the column that has the gap, or else the expression that makes it, as a lag does."""
    evaluator = variable.evaluate
    own = np.ones(len(table), bool) if evaluator.inherits_gaps else evaluator.gaps(table)
    suspects = {f"Column {n!r}": pd.isna(table.column(n).array) & own for n in evaluator.sources}
    if not evaluator.inherits_gaps:
        suspects[f"The formula's {variable.label}"] = own
    for subject, gaps in suspects.items():
        if gaps.any():
            where = table.describe_row(int(gaps.argmax()))
            raise unusable(subject, np.nan, where, False, is_predictor)


def check_weights(weights: np.ndarray, table: Table) -> None:
    valid = np.isfinite(weights) & (weights >= 0)
    if valid.all():
        return
    row = int(valid.argmin())
    where = table.describe_row(row)
    if np.isnan(weights[row]):
        raise ValueError(f"weights has a missing value in {where}. {_advice_on_gaps()}")
    raise ValueError(f"weights must be finite and not negative, but {where} has {weights[row]}.")
