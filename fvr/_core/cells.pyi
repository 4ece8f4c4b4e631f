import numpy as np

from .rows import Rows

ROWS_PER_BLOCK: int
CELL_COST: int

def cross_products(rows: Rows, train: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]: ...
