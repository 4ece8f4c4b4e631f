"""Nothing in a picture covers anything else, or leaves the figure."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

import fvr
from fvr._show.names import fitted
from fvr._show.panel import text_width

LONG = [f"serum_measurement_taken_at_visit_{j}_in_milligrams_per_decilitre" for j in range(10)]
MARKUP = ["$a$", "cost_$", "$x_1^2$ <b>", "_low", "a<b", r"$\bad{$", "p&q%", "#1", "x^", "{"]


def estimates(names=None, shuffled=False):
    X = fvr.datasets.diabetes()
    y = X.pop("y").to_numpy()
    X.columns = names or X.columns
    return fvr.FVR(np.roll(y, 100) if shuffled else y, X).fit(n_splits=4, rng=0)


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((220, 400))).add_prefix("gene_")
    return fvr.FVR(X.iloc[:, :6].sum(axis=1) + rng.standard_normal(220), X).fit(n_splits=3, rng=0)


@pytest.fixture(scope="module")
def simulated():
    return fvr.simulate.run(fvr.simulate.PAPER["misordered"], n_replicates=2, n_splits=2, rng=0)


def names_of(ax):
    return [*ax.texts, *(label for top in ax.child_axes for label in top.get_xticklabels())]


def assert_apart(boxes):
    for a, b in itertools.combinations(boxes, 2):
        assert not a.padded(-0.5).overlaps(b.padded(-0.5))


def assert_tidy(*axes):
    figure, boxes = axes[0].figure, []
    figure.draw_without_rendering()
    for ax in axes:
        parts = ax.get_legend(), ax.xaxis.label, *names_of(ax)
        boxes += [ax.bbox, *(part.get_window_extent() for part in parts)]
    assert_apart(boxes)
    for box in boxes:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners())


@pytest.mark.parametrize("options", [{}, {"names": LONG}, {"names": MARKUP}, {"shuffled": True}])
def test_names_and_legends_leave_the_data_most_of_the_height(options):
    results = estimates(**options)
    for subject in results, results.path, results.path.select(0.01):
        assert_tidy(ax := subject.plot())
        assert ax.bbox.height > 0.67 * ax.figure.bbox.height


@pytest.mark.parametrize("names", [LONG, MARKUP])
def test_names_are_shown_whole(names):
    chosen = estimates(names).path.select()
    shown = "".join(text.get_text() for text in names_of(chosen.plot()))
    assert all(name in shown for name in chosen.names)


def test_of_a_hundred_steps_only_those_that_matter_are_named(wide):
    assert len(wide.path.order) == 100
    for subject, count in (wide, wide.select().size), (wide.path, 10):
        assert_tidy(ax := subject.plot())
        texts = [text.get_text() for text in names_of(ax)][1:]
        assert texts[::2] == [str(size) for size in range(1, count + 1)]
        assert texts[1::2] == wide.path.order[:count]


def test_a_key_that_is_too_long_keeps_its_ends(wide):
    with pytest.warns(UserWarning, match="decided the size"):
        assert wide.select(1).size == 100
    assert_tidy(ax := wide.plot(q=1))
    texts = [text.get_text() for text in names_of(ax)]
    assert texts[1:3] + texts[-2:] == ["1", wide.path.order[0], "100", wide.path.order[-1]]
    assert "⋮" in texts


@pytest.mark.parametrize("layout", ["none", "tight", "constrained"])
def test_subplots_keep_to_their_own_room(layout, wide, simulated):
    figure = Figure((11, 9), layout=layout)
    subsets = fvr.Stepwise.from_formula("y ~ .", fvr.datasets.diabetes()).best_subsets()
    subjects = estimates(LONG).path.select(), wide, subsets, simulated
    axes = figure.subplots(2, 2).ravel()
    for subject, ax in zip(subjects, axes, strict=True):
        assert subject.plot(ax) is ax
    assert_tidy(*axes)


def test_single_axes_need_no_layout_and_bear_a_late_one(wide):
    for ax in plt.subplots()[1], plt.figure().add_axes((0.12, 0.12, 0.8, 0.8)):
        assert_tidy(wide.plot(ax))
    ax = estimates().plot(plt.subplots()[1])
    ax.figure.tight_layout()
    assert_tidy(ax)
    assert ax.twinx().bbox.bounds == ax.bbox.bounds


def test_bands_stay_within_0_and_1_and_are_explained(simulated):
    noise = estimates(shuffled=True)
    assert (noise.fvr + 2 * noise.fvr_se).max() > 1
    for ax in noise.plot(), estimates().plot(), simulated.plot():
        heights = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in ax.collections])
        assert 0 <= heights.min() < heights.max() <= 1
        assert ax.get_legend().get_texts()[-1].get_text() == "±2 Monte Carlo s.e."


def test_the_true_fvr_lies_above_all_other_curves(simulated):
    lines = {line.get_label(): line for line in simulated.plot().lines}
    truth = lines.pop("True FVR")
    np.testing.assert_array_equal(truth.get_ydata(), simulated.to_frame()["true_fvr"])
    assert truth.zorder > max(line.zorder for line in lines.values())


def test_long_names_of_subsets_do_not_collide():
    X = fvr.datasets.diabetes()
    ax = fvr.Stepwise(X.pop("y"), X.set_axis(LONG, axis=1)).best_subsets().plot()
    assert_tidy(ax)
    labels = ax.get_yticklabels()
    assert_apart([label.get_window_extent() for label in labels])
    assert {label.get_text().replace("\n", "") for label in labels} == set(LONG)


@pytest.mark.parametrize("room", [45, 80, 150])
def test_cut_names_fit_and_stay_distinct(room):
    labels = fitted(LONG, room, 8)
    assert len(set(labels)) == len(LONG)
    assert max(text_width(label, 8) for label in labels) <= room


@pytest.mark.parametrize("names", [None, LONG, MARKUP, [f"x{j}" for j in range(30)]])
def test_a_graph_fills_its_axes_and_keeps_its_labels_apart(names):
    places = np.arange(len(names or LONG))
    cov = np.kron(np.eye(len(places) // 2), [[1, 0.5], [0.5, 1]])
    cov = pd.DataFrame(cov, names, names) if names else cov
    axes = fvr.DependenceGraph(1.0 * (places % 4 == 0), cov).plot([1, 2, 4, 7])
    axes[0].figure.draw_without_rendering()
    assert_apart([part.get_window_extent() for ax in axes for part in (ax, ax.get_legend())])
    for ax in axes:
        boxes = [text.get_window_extent() for text in ax.texts]
        assert_apart(boxes)
        assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert np.all(Bbox.union(boxes).size > 0.65 * ax.bbox.size)


def test_a_path_without_steps_and_a_single_split_can_be_drawn():
    y, X = fvr.simulate.Design(40, [1, 0]).sample(0)
    path = fvr.Stepwise(X[:, 0], X, include=["x1"]).fit()
    assert path.order == []
    for subject in path, path.select():
        assert_tidy(subject.plot())
    assert_tidy(ax := fvr.FVR(y, X).fit(n_splits=1, rng=0).plot())
    assert "s.e." not in ax.get_legend().get_texts()[-1].get_text()
