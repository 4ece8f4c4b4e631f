"""The study's one table of results, with a row for each number."""

from pathlib import Path

import pandas as pd

KEYS = ["design", "method", "q", "replicates"]
COLUMNS = ["study", *KEYS, "measure", "value"]
OPTIONAL_METHODS = {"T-Rex", "knockoffs"}  # they run only where their packages are installed

# The decimal places of each measure. The function of each study says what its measures mean.
DIGITS = {
    "true_fvr": 2,
    "estimated_fvr": 2,
    "signals_found": 1,
    "mean_fvr": 3,
    "highest_fvr": 3,
    "error_of_highest": 3,
    "designs_above_q": 0,
    "terms": 0,
    "mean_chance": 3,
    "share_false": 3,
    "term_is_signal": 2,
    "term_or_stand_in_is_signal": 2,
    "stand_ins_listed": 1,
    "terms_chosen": 1,
    "share_of_copies": 3,
    "share_of_noise": 3,
    "share_of_effect": 2,
    "coverage": 3,
    "plain_coverage": 3,
    "length_ratio": 2,
    "variants_found": 3,
    "median_size": 1,
    "seconds": 3,
    "apparent_score": 3,
    "validated_score": 3,
    "true_score": 3,
    "bias": 3,
    "sd": 3,
    "rmse": 3,
}


def tidy(study: str, results: pd.DataFrame) -> pd.DataFrame:
    """`results` has the KEYS and a column for each measure. A rule without a level has a NaN q."""
    rows = []
    for row in results.to_dict("records"):
        q = "" if pd.isna(row["q"]) else f"{row['q']:g}"
        keys = study, row["design"], row["method"], q, f"{row['replicates']:.0f}"
        rows += [
            (*keys, measure, f"{value:.{DIGITS[measure]}f}")
            for measure, value in row.items()
            if measure not in KEYS and pd.notna(value)
        ]
    return pd.DataFrame(rows, columns=COLUMNS)


def rewrite(path: Path, study: str, results: pd.DataFrame) -> None:
    """Replace one study's rows in place, but keep those of an optional method that did not run."""
    new = tidy(study, results)
    old = pd.read_csv(path, dtype=str, keep_default_na=False) if path.exists() else new[:0]
    absent = OPTIONAL_METHODS - set(new["method"])
    table = pd.concat([new, old[(old["study"] != study) | old["method"].isin(absent)]])
    places = {name: place for place, name in enumerate(dict.fromkeys([*old["study"], study]))}
    table = table.sort_values("study", key=lambda names: names.map(places), kind="stable")
    table.to_csv(path, index=False, lineterminator="\n")
