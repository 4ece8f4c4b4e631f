"""Where the nodes and edges of a graph go."""

import numpy as np

_MOST_ON_A_RING = 16
_BENDS = np.array([0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5])
_CLEARANCE = 0.72  # from the centre of a node, in its widths


def arrange(adjacency: np.ndarray, aspect: float) -> np.ndarray:
    """Points spread evenly over the unit square, which is drawn `aspect` times as wide as high.

    A ring leaves its inside to the edges, but many nodes need the whole area.
    """
    count = len(adjacency)
    places = _ring(count) if count <= _MOST_ON_A_RING else _grid(count, aspect)
    places = (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9)
    if count == 2:
        places[:, 1] = 0.5
    apart = np.linalg.norm((places[:, None] - places) * [aspect, 1], axis=2)
    return places[_seats(adjacency.astype(np.float64), apart)]


def _ring(count: int) -> np.ndarray:
    angles = np.pi * (2 * np.arange(count) + 1) / count + np.pi / 2
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _grid(count: int, aspect: float) -> np.ndarray:
    """Every other row is shifted by half a cell."""
    n_rows = max(2, round(np.sqrt(count / aspect)))
    row, column = np.divmod(np.arange(count), -(-count // n_rows))
    return np.column_stack([column + row % 2 / 2, -row])


def _seats(joined: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """A place for each node, such that no exchange of two would shorten the edges in all."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    seats = np.argsort(reverse_cuthill_mckee(csr_matrix(joined), symmetric_mode=True))
    for _ in range(4 * len(seats)):
        lengths = apart[np.ix_(seats, seats)]
        cost = joined @ lengths  # of node i's edges, if it sat in the place of node j
        change = cost - cost.diagonal()[:, None]
        change = change + change.T + 2 * joined * lengths
        i, j = np.unravel_index(change.argmin(), change.shape)
        if change[i, j] > -1e-9:
            break
        seats[[i, j]] = seats[[j, i]]
    return seats


def bend(points: np.ndarray, i: int, j: int) -> float:
    """The least curvature that keeps an edge clear of other nodes, as Matplotlib's arc3 takes it.

    `points` are in widths of a node.
    """
    start, step, t = points[i], points[j] - points[i], np.linspace(0, 1, 40)[:, None]
    bulge = 2 * t * (1 - t) * [step[1], -step[0]]
    curves = start + t * step + _BENDS[:, None, None] * bulge
    others = np.delete(points, [i, j], axis=0)
    distances = np.linalg.norm(curves[:, :, None] - others, axis=3)
    clearance = distances.min(axis=(1, 2), initial=_CLEARANCE)
    strays = (curves < points.min(axis=0) - 0.75) | (curves > points.max(axis=0) + 0.75)
    return float(_BENDS[np.argmax(clearance * ~strays.any(axis=(1, 2)))])
