"""Programs written for a release keep working, and what it stored still opens."""

import functools
import importlib
import io
import json
import pickle
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.version import Version

from fvr._support.pickle_names import HOMES
from released import choices, promises

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/answers.json"))
ANSWERS = promises.ANSWERS | choices.ANSWERS
STORED = promises.STORED | choices.STORED
PICKLES = [
    file
    for release in RELEASES
    for file in sorted(release.glob("*.pickle"))
    if file.stem != "Report"
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
pytestmark = [
    pytest.mark.filterwarnings(
        "ignore:(Some terms cannot be tested|The limit of the path|include co)"
    ),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


@functools.cache
def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text())


def assert_as_released(answer, name):
    """In every release that has an answer of this name."""
    for release in RELEASES:
        if name in frozen(release, "answers"):
            assert_keeps(promises.plain(answer), frozen(release, "answers")[name], release.name)


def require_its_libraries(release):
    for library, version in frozen(release, "libraries").items():
        if Version(metadata.version(library)).major != Version(version).major:
            pytest.skip(f"the pickles were written with {library} {version}")


def open_pickle(file):
    require_its_libraries(file.parent)
    return pickle.loads(file.read_bytes())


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
    elif then is None and "/frame/fvr_direct/" in where:
        return  # there was no direct estimate with groups
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-8, abs=1e-10), where
    else:
        assert now == then, where


def test_every_frozen_answer_is_still_asked_for():
    names = {name for release in RELEASES for name in frozen(release, "answers")}
    assert names == {*ANSWERS, *STORED}
    assert {"0.1.0", "dc47790"} <= {release.name for release in RELEASES}


@each_release
def test_public_names_keep_their_parameters_positions_and_defaults(release):
    interface = promises.interface()
    for name, then in frozen(release, "interface").items():
        assert name in interface
        if then is None:
            continue
        now = interface[name]
        positional = [p for p in then if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(parameter in now for parameter in then), name
        assert all(parameter[2] != "required" for parameter in now if parameter not in then), name


@each_release
def test_the_command_keeps_its_flags(release):
    flags, released = promises.flags(), frozen(release, "flags")
    for name, then in released.items():
        assert set(then["choices"]) <= set(flags[name]["choices"]), name
        assert flags[name] | {"choices": None} == then | {"choices": None}, name
    commands = {name.split()[0] for name in released}
    added = [name for name in flags if name not in released and name.split()[0] in commands]
    assert not [name for name in added if flags[name]["required"]]


@pytest.mark.parametrize("name", ANSWERS)
def test_seeded_answers(name):
    assert_as_released(ANSWERS[name](), name)


@pytest.mark.parametrize("name", STORED)
def test_objects_made_now_give_the_released_answers_and_pickle(name):
    make, read = STORED[name]
    made = make()
    for subject in made, pickle.loads(pickle.dumps(made)):
        assert_as_released(read(subject), name)


@pytest.mark.parametrize("file", PICKLES, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_released_pickles_open_whole(file):
    name = file.stem.removesuffix(".unread")
    make, read = STORED[name]
    opened = open_pickle(file)
    assert type(opened) is type(make())
    for subject in opened, pickle.loads(pickle.dumps(opened)):
        assert_keeps(promises.plain(read(subject)), frozen(file.parent, "answers")[name])
        assert repr(subject)
    if hasattr(opened, "summary") and name != "refit-dask":
        assert "=====" in str(opened.summary())
    if name.endswith("Results") and hasattr(opened, "plot"):
        assert opened.plot().has_data()


@each_release
def test_a_released_report_opens(release):
    report = open_pickle(release / "Report.pickle")
    assert report.passed
    assert "R agrees" in repr(report)


@each_release
@pytest.mark.parametrize("name", ["Selection", "Fit"])
def test_a_released_pickle_needs_no_import_first(release, name):
    require_its_libraries(release)
    code = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__)"
    command = [sys.executable, "-c", code, release / f"{name}.pickle"]
    assert subprocess.check_output(command, text=True).strip() == name


@pytest.mark.parametrize("name", ["FVR", "StepwiseResults", "Selection", "pipeline", "Fit"])
def test_a_pickle_of_a_later_format_is_refused(name, monkeypatch):
    made = STORED[name][0]()
    with monkeypatch.context() as patch:
        patch.setattr("fvr._support.pickles.FORMAT_VERSION", 99)
        later = pickle.dumps(made)
    with pytest.raises(ValueError, match="saved by a newer version"):
        pickle.loads(later)


def test_every_kind_of_stored_object_has_its_class():
    for kind, home in HOMES.items():
        module, _, name = home.rpartition(".")
        assert getattr(importlib.import_module(module), name).__module__ == module, kind


@pytest.mark.parametrize("name", [name for name in STORED if not name.startswith("Fit")])
def test_a_new_pickle_names_no_private_module(name):
    class Watchful(pickle.Unpickler):
        def find_class(self, module, name):
            assert not re.match(r"fvr\b.*\._", module), f"{module}.{name}"
            return super().find_class(module, name)

    make, read = STORED[name]
    made = make()
    read(made)
    assert type(Watchful(io.BytesIO(pickle.dumps(made))).load()) is type(made)
