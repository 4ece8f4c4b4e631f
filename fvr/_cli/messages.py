"""One-line messages on standard error."""

import sys

# The library's advice, and the same advice for someone at a shell.
_ADVICE = {
    "pass missing='drop'": "pass --missing drop",
    "Drop it, or make it the index.": "Leave it out with --exclude.",
    "make it one with .astype('category')": "name it under --categorical",
    "test='bootstrap'": "--test bootstrap",
    "estimate='direct'": "--estimate direct",
    "n_candidates": "--n-candidates",
    "max_steps": "--max-steps",
    "n_splits": "--splits",
    "train_size": "--train-size",
    "n_jobs": "--jobs",
    "to_frame()": "--format csv",
}


def in_shell_terms(text: str) -> str:
    for python, shell in _ADVICE.items():
        text = text.replace(python, shell)
    return text


def tell(kind: str, message: object) -> None:
    print(f"fvr: {kind}: {in_shell_terms(' '.join(str(message).splitlines()))}", file=sys.stderr)
