from enum import IntEnum

import numpy as np

class Status(IntEnum):
    RUNNING = 0
    STEP_LIMIT = 1
    NO_CANDIDATES = 2
    PERFECT_FIT = 3
    NO_RESIDUAL_DF = 4
    UNRELIABLE = 5

class Layout:
    n_terms: int
    n_columns: int
    n_pairs: int
    widest: int
    intercept: bool
    centred: bool
    tol: float
    candidate_terms: np.ndarray
    def __init__(
        self,
        starts: np.ndarray,
        forced: np.ndarray,
        candidates: np.ndarray,
        margins: np.ndarray,
        offsets: np.ndarray,
        intercept: bool,
        centred: bool,
        tol: float,
        condensed_term: int = -1,
        hidden_df: int = 0,
    ) -> None: ...
    def capacity(self, steps: int) -> int: ...
