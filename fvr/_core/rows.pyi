from typing import Any

import numpy as np

class Rows:
    n_rows: int
    n_columns: int
    def __init__(
        self,
        data: Any,
        scale: np.ndarray | None = None,
        shift: np.ndarray | None = None,
        root_weights: np.ndarray | None = None,
    ) -> None: ...
    def take(self, members: np.ndarray, columns: np.ndarray) -> np.ndarray: ...
    def reduce_by_qr(self, members: np.ndarray, columns: np.ndarray) -> np.ndarray: ...

def column_ranges(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
