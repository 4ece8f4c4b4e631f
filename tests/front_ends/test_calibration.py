"""The calibration study's table, as the manual ships it and as the study writes it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(autouse=True)
def _benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(DOCS.parent)


def test_the_designs_are_described_as_they_are_simulated():
    from benchmarks.calibration import designs, families

    simulated = designs.DESIGNS | designs.WITH_NEIGHBOURS
    simulated |= {name: design for name, (design, _) in families.CASES.items()}
    described = pd.read_csv(DOCS / "designs.csv", index_col="design")
    assert described[["family", "rows", "predictors", "signals"]].T.to_dict("list") == {
        name: [design.family, design.n, len(design.beta), np.count_nonzero(design.beta)]
        for name, design in simulated.items()
    }


def test_a_part_rewrites_only_its_own_rows(tmp_path):
    from benchmarks.calibration.records import rewrite

    before = (DOCS / "calibration.csv").read_text().splitlines()
    (table := tmp_path / "calibration.csv").write_text("\n".join(before))
    row = {"design": "ideal", "method": "BIC", "q": np.nan, "replicates": 8, "true_fvr": 0.123}
    rewrite(table, "relatives", pd.DataFrame([row]))
    kept = [line for line in before[1:] if not line.startswith("relatives,") or ",T-Rex," in line]
    new = "relatives,ideal,BIC,,8,true_fvr,0.12"
    assert table.read_text().splitlines() == [before[0], new, *kept]
