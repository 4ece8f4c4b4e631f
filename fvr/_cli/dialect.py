"""The library's advice, for someone at a shell."""

import re

_PHRASES = {
    "Drop it, or make it the index.": "Leave it out with --exclude.",
    "make it one with .astype('category')": "name it under --categorical",
    "fvr.select": "fvr select",
    "n_candidates": "--n-candidates",
    "max_steps": "--max-steps",
    "n_splits": "--splits",
    "train_size": "--train-size",
    "groups": "--groups",
    "freq_weights": "--freq-weights",
    "imputation": "--imputation",
    "weights": "--weights",
    "n_jobs": "--jobs",
    "credible_sets()": "--sets",
    "n_folds": "The number of folds",
    "to_frame()": "--format csv",
}
_SETTING = re.compile(r"""(\w+)=(['"])(\w+)\2""")


def in_shell_terms(python: str) -> str:
    setting = _SETTING.fullmatch(python)
    if setting:
        return f"--{setting[1]} {setting[3]}"
    return _PHRASES.get(python, python)
