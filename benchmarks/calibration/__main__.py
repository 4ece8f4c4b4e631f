"""Run parts of the calibration study, rewrite their rows of calibration.csv, and redraw."""

import argparse
from pathlib import Path

from . import (
    families,
    hard_gaps,
    intervals,
    picture,
    real,
    real_rows,
    records,
    searches,
    sets,
    study,
    validation,
)

DOCS = Path(__file__).parents[2] / "docs"
PARTS = {
    part.__name__: part
    for part in (
        study.relatives,
        study.random_designs,
        study.stand_ins,
        real.shuffled_copies,
        families.families,
        searches.searches,
        real_rows.groups,
        real_rows.gaps,
        hard_gaps.hard_gaps,
        real_rows.beside_mice,
        real_rows.random_rows,
        real_rows.schools,
        intervals.intervals,
        sets.credible_sets,
        validation.validation,
        study.other_selectors,
        study.settings,
        study.tuned_lambda,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--replicates", type=int, default=400, help="slow parts take fewer (400)")
    parser.add_argument("--out", type=Path, default=DOCS, help="the folder to write in (docs)")
    parser.add_argument("--draw-only", action="store_true", help="only redraw the picture")
    arguments = parser.parse_args()
    unknown = [name for name in arguments.parts if name not in PARTS]
    if unknown:
        parser.error(f"no such part: {', '.join(unknown)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    table = arguments.out / "calibration.csv"
    for name in () if arguments.draw_only else arguments.parts or PARTS:
        print(f"\n## {name}\n", flush=True)
        results = PARTS[name](arguments.replicates)
        if results is not None:
            records.rewrite(table, name, results)
            print(results.round(3).to_string(index=False, na_rep=""), flush=True)
    if table.exists():
        picture.draw(table, DOCS / "designs.csv", arguments.out / "img/calibration.png")
