from collections.abc import Callable, Sequence

import numpy as np

from .layout import Layout
from .panels import Panels
from .rows import Rows

def order_by_cross_products(
    layout: Layout, grams: np.ndarray, nobs: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]: ...
def order_by_rows(
    layout: Layout,
    rows: Rows,
    members: Sequence[np.ndarray],
    nobs: Sequence[int] | np.ndarray,
    limit: int,
    panels: Panels | None = None,
    share_out: Callable[[Callable[[range], None]], object] | None = None,
) -> tuple[np.ndarray, np.ndarray]: ...
