"""Programs written for a release keep working, and what it stored still opens."""

import json
import pickle
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.version import Version

from released import promises

RELEASE = Path(__file__).with_name("0.1.0")
pytestmark = [
    pytest.mark.filterwarnings(
        "ignore:(Some terms cannot be tested|The limit of the path|include co)"
    ),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


def frozen(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def assert_keeps(now, then, where=""):
    """Tables and documents may have grown, but only at their ends."""
    if isinstance(then, dict):
        assert list(now)[: len(then)] == list(then), where
        for key, value in then.items():
            assert_keeps(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for number, value in enumerate(then):
            assert_keeps(now[number], value, f"{where}/{number}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-8, abs=1e-10), where
    else:
        assert now == then, where


def test_public_names_keep_their_parameters_positions_and_defaults():
    interface = promises.interface()
    for name, then in frozen("interface").items():
        assert name in interface
        if then is None:
            continue
        now = interface[name]
        positional = [p for p in then if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in then), name
        assert all(parameter[2] != "required" for parameter in now if parameter not in then), name


def test_the_command_keeps_its_flags():
    flags, released = promises.flags(), frozen("flags")
    for name, then in released.items():
        assert set(then["choices"]) <= set(flags[name]["choices"]), name
        assert flags[name] | {"choices": None} == then | {"choices": None}, name
    commands = {name.split()[0] for name in released}
    added = [name for name in flags if name not in released and name.split()[0] in commands]
    assert not [name for name in added if flags[name]["required"]]


@pytest.mark.parametrize("name", promises.ANSWERS)
def test_seeded_answers(name):
    assert_keeps(promises.plain(promises.ANSWERS[name]()), frozen("answers")[name])


@pytest.mark.parametrize("name", promises.STORED)
def test_objects_made_now_give_the_released_answers_and_pickle(name):
    make, read = promises.STORED[name]
    made = make()
    for subject in made, pickle.loads(pickle.dumps(made)):
        assert_keeps(promises.plain(read(subject)), frozen("answers")[name])


@pytest.fixture
def stored():
    for library, version in frozen("libraries").items():
        if Version(metadata.version(library)).major != Version(version).major:
            pytest.skip(f"the pickles were written with {library} {version}")
    return lambda name: pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", promises.STORED)
def test_released_pickles_open_whole(name, stored):
    make, read = promises.STORED[name]
    opened = stored(name)
    assert type(opened) is type(make())
    for subject in opened, pickle.loads(pickle.dumps(opened)):
        assert_keeps(promises.plain(read(subject)), frozen("answers")[name])
        assert repr(subject)
    if hasattr(opened, "summary") and name != "refit-dask":
        assert "=====" in str(opened.summary())
    if name.endswith("Results") and hasattr(opened, "plot"):
        assert opened.plot().lines


def test_a_released_report_opens(stored):
    report = stored("Report")
    assert report.passed
    assert "R agrees" in repr(report)


@pytest.mark.parametrize("name", ["Selection", "Fit"])
def test_a_released_pickle_needs_no_import_first(name, stored):
    code = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__)"
    command = [sys.executable, "-c", code, RELEASE / f"{name}.pickle"]
    assert subprocess.check_output(command, text=True).strip() == name


@pytest.mark.parametrize("name", ["FVR", "StepwiseResults", "Selection", "pipeline", "Fit"])
def test_a_pickle_of_a_later_format_is_refused(name, monkeypatch):
    made = promises.STORED[name][0]()
    with monkeypatch.context() as patch:
        patch.setattr("fvr._support.pickles.FORMAT_VERSION", 99)
        later = pickle.dumps(made)
    with pytest.raises(ValueError, match="saved by a newer version"):
        pickle.loads(later)
