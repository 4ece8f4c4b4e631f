import numpy as np

VARIANCES: tuple[str, ...]
LINKS: tuple[str, ...]

class Likelihood:
    n: int
    mean_prior: float
    residuals: np.ndarray
    weights: np.ndarray
    def __init__(self, y: np.ndarray, prior: np.ndarray, offset: np.ndarray) -> None: ...
    def copy(self) -> Likelihood: ...

class Logistic(Likelihood): ...
class Poisson(Likelihood): ...

class AnyLink(Likelihood):
    def __init__(
        self, y: np.ndarray, prior: np.ndarray, offset: np.ndarray, variance: str, link: str
    ) -> None: ...
