"""Run parts of the calibration study."""

import argparse

from . import families, real, searches, study

PARTS = {
    part.__name__: part
    for part in (
        study.relatives,
        study.random_designs,
        study.stand_ins,
        real.shuffled_copies,
        families.families,
        searches.searches,
        study.other_selectors,
        study.settings,
        study.tuned_lambda,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--replicates", type=int, default=400)
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.replicates)
