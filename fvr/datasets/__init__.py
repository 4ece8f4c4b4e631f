"""Example data."""

from importlib import resources

import pandas as pd

__all__ = ["diabetes"]


def diabetes() -> pd.DataFrame:
    """Load the diabetes data: 442 patients, ten baseline measurements and the response.

    Returns
    -------
    pandas.DataFrame
        ``age``, ``sex``, body mass index ``bmi``, blood pressure ``bp``, six blood serum
        measurements ``s1`` to ``s6``, all unscaled, and ``y``, the progression of the disease one
        year later.

    Notes
    -----
    The table is the unscaled one that scikit-learn distributes. It comes from Efron, Hastie,
    Johnstone and Tibshirani (2004), "Least Angle Regression", Annals of Statistics 32, 407-499.
    """
    with resources.files(__package__).joinpath("diabetes.csv").open() as file:
        return pd.read_csv(file)
