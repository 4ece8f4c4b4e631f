import numpy as np

from .rows import Rows

def cross_products(rows: Rows, train: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray]: ...
