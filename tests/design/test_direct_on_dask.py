"""The direct estimate on rows that lie in partitions."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import fvr

FORMULA = "y ~ bmi * C(sex) + s1 + s2 + s3 + s4 + s5 + bp"


@pytest.fixture(autouse=True)
def _in_this_process():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def counted(diabetes):
    """Lazy rows, and a list that grows with each pass over them."""
    lazy, passes = dd.from_pandas(diabetes, npartitions=3), []

    def note(part):
        if 0 in part.index:
            passes.append(1)
        return part

    return lazy.map_partitions(note, meta=lazy._meta), passes


def test_it_gives_the_answer_in_memory_in_few_passes(diabetes, counted):
    lazy, passes = counted
    path = fvr.Stepwise.from_formula(FORMULA, lazy, weights="age").fit()
    before, expected = len(passes), fvr.select(FORMULA, diabetes, weights="age")
    chosen = path.select()
    pd.testing.assert_series_equal(chosen.chance, expected.chance, rtol=1e-9)
    assert len(passes) == before + 1
    assert str(chosen.summary()) == str(expected.summary())
    assert np.isfinite(path.fvr_direct).all()
    assert len(passes) == before + 4  # also the stand-ins, the sets' purities and the intervals
    pd.testing.assert_frame_equal(chosen.to_frame(), expected.to_frame(), rtol=1e-9)
    pd.testing.assert_frame_equal(chosen.credible_sets(), expected.credible_sets(), rtol=1e-8)
    assert len(passes) == before + 5


def test_a_pickle_keeps_the_estimate_and_not_the_rows(diabetes, counted):
    path, expected = (
        fvr.Stepwise.from_formula(FORMULA, counted[0]).fit(),
        fvr.select(FORMULA, diabetes),
    )
    kept = pickle.loads(pickle.dumps(path.select()))
    assert kept.stand_ins == expected.stand_ins
    pd.testing.assert_frame_equal(kept.to_frame(0.1), expected.to_frame(0.1), rtol=1e-9)
    pd.testing.assert_frame_equal(kept.credible_sets(), expected.credible_sets(), rtol=1e-8)
    later = pickle.loads(pickle.dumps(path)).select()
    assert later.names == expected.names
    assert "stand-ins" not in str(later.summary())
    with pytest.raises(ValueError, match="before pickling"):
        _ = later.stand_ins


def test_split_results_outlive_their_files(diabetes, tmp_path):
    diabetes.to_parquet(tmp_path / "rows.parquet")
    results = fvr.FVR.from_formula("y ~ .", dd.read_parquet(tmp_path / "rows.parquet")).fit(rng=0)
    (tmp_path / "rows.parquet").unlink()
    with pytest.warns(UserWarning, match="rows cannot be read"):
        assert "6 *" in str(results.summary())
