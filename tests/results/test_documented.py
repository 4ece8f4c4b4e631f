"""The reference is made from the docstrings, so they must name all that is public."""

import inspect
import re

import pytest
from released import promises

import fvr

MADE = {
    name: promises.STORED[name][0]
    for name in (
        *("StepwiseResults", "FVRResults", "SearchResults", "Selection"),
        *("FalseSelections", "DependenceGraph", "Design", "SimulationResults"),
    )
} | {
    "SubsetResults": lambda: fvr.Stepwise(*promises.numbers()).best_subsets(2),
    "Validation": lambda: fvr.select(*promises.numbers()).validate(2, 1, 2),
}


@pytest.mark.filterwarnings("ignore:(Some terms cannot be tested|The limit of the path|include co)")
@pytest.mark.parametrize("name", MADE)
def test_every_public_member_is_documented(name):
    made = MADE[name]()
    members = {member for member in dir(made) if not member.startswith("_")}
    methods = {member for member in members if inspect.isfunction(getattr(type(made), member, 0))}
    section = inspect.getdoc(made).split("Attributes\n----------\n")[1]
    assert set(re.findall(r"^(\w+) : ", section, re.M)) == members - methods
    assert all(inspect.getdoc(getattr(made, method)) for method in methods)
