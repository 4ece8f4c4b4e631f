"""One-line messages on standard error."""

import re
import sys

# The library's advice, and the same advice for someone at a shell.
_ADVICE = {
    "pass missing='drop'": "pass --missing drop",
    "Drop it, or make it the index.": "Leave it out with --exclude.",
    "make it one with .astype('category')": "name it under --categorical",
    "estimate='direct'": "--estimate direct",
    "fvr.select": "fvr select",
    "n_candidates": "--n-candidates",
    "max_steps": "--max-steps",
    "n_splits": "--splits",
    "train_size": "--train-size",
    "n_jobs": "--jobs",
    "to_frame()": "--format csv",
}
_KEYWORD = re.compile(r"""\b(family|criterion|direction|test)=(['"])(\w+)\2""")


def in_shell_terms(text: str) -> str:
    for python, shell in _ADVICE.items():
        text = text.replace(python, shell)
    return _KEYWORD.sub(r"--\1 \3", text)


def tell(kind: str, message: object) -> None:
    print(f"fvr: {kind}: {in_shell_terms(' '.join(str(message).splitlines()))}", file=sys.stderr)
