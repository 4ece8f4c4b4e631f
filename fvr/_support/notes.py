"""The command's one-line messages on standard error."""

import sys


def tell(kind: str, message: object) -> None:
    print(f"fvr: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)
