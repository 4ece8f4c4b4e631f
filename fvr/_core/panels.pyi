import numpy as np

from .rows import Rows

INSTRUCTION_SETS: list[str]

class Panels:
    n_panels: int
    def __init__(
        self, rows: Rows, low: np.ndarray, high: np.ndarray, instructions: str | None = None
    ) -> None: ...
    def fill(self, panels: range) -> None: ...
    def products(self, vectors: np.ndarray, squared: bool = False) -> tuple[np.ndarray, float]: ...
