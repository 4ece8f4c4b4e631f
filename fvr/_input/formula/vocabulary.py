"""All that the code of a formula may use, sorted by how it treats rows and missing values.

A name with a leading full stop is a method or attribute of a column.
"""

import numpy as np


def _names(prefix: str, words: str) -> set[str]:
    return {prefix + word for word in words.split()}


UFUNCS = {f"np.{name}" for name, value in vars(np).items() if isinstance(value, np.ufunc)}
FACTORS = {"C", "factor", "as_factor"}
# They learn from the rows of the fit, and apply that to new rows.
TRANSFORMS = _names("", "bs cc cr cs center poly scale standardize")
LEARNING = {*TRANSFORMS, "as_numeric"}
# Row by row, and they give a value where an input has none.
FILLING = {
    *_names("np.", "isnan isfinite nan_to_num fmax fmin"),
    *_names(".", "isna isnull notna notnull fillna combine_first replace"),
}
# Row by row, and only their condition is needed in every row.
CHOOSING = {"np.where", "np.select", ".where", ".mask"}
# Row by row in the first argument; the others are tables to look its values up in.
LOOKUPS = {*_names("np.", "isin in1d digitize interp"), *_names(".", "isin map")}
_TEXT_METHODS = _names(
    ".str.",
    """contains startswith endswith match fullmatch len count find lower upper casefold title
    capitalize strip lstrip rstrip slice get replace removeprefix removesuffix zfill isdigit
    isalpha isnumeric isupper islower""",
)
ELEMENTWISE = {
    *(UFUNCS - FILLING - _names("np.", "matmul vecdot matvec vecmat")),
    *LOOKUPS,
    *_TEXT_METHODS,
    *_names("", "log log2 log10 exp exp2 sqrt abs"),
    *_names("np.", "round around clip fix sinc i0 isclose real float32 float64 int32 int64"),
    *_names(".", "abs round clip astype between eq ne lt le gt ge"),
}
ROWWISE = {"I", ".values", ".to_numpy", *FACTORS, *ELEMENTWISE, *FILLING, *CHOOSING}
# NumPy's would let one missing value spoil the whole result, or sort it as the largest.
SUMMARIES = _names(
    "np.",
    """mean average median std var min max amin amax ptp sum prod quantile percentile unique any all
    count_nonzero cov corrcoef polyfit histogram_bin_edges linalg.norm""",
)
RANKINGS = _names("np.", "argsort sort")
_OTHERS = {
    *_names("", "lag c TRUE FALSE Treatment Poly Sum Helmert Diff"),
    *_names("contr.", "treatment SAS sum helmert diff poly custom"),
    *_names(
        "np.",
        """pi e inf nan euler_gamma newaxis bool_ int_ int8 int16 uint8 double str_ r_ c_
        nanmean nanmedian nanstd nanvar nanmin nanmax nansum nanprod nanquantile nanpercentile
        nancumsum nancumprod cumsum cumprod diff ediff1d gradient roll flip convolve unwrap argmin
        argmax array asarray arange linspace logspace geomspace zeros ones full eye zeros_like
        ones_like full_like repeat tile resize append insert pad concatenate stack hstack vstack
        column_stack vander dot matmul outer transpose reshape ravel squeeze take choose piecewise
        searchsorted polyval bincount size shape copy isposinf isneginf emath.sqrt emath.log
        emath.logn emath.power char.upper char.lower char.startswith char.str_len
        polynomial.polynomial.polyval polynomial.polynomial.polyvander
        polynomial.legendre.legvander polynomial.chebyshev.chebvander""",
    ),
    *_names(
        ".",
        """add sub subtract mul multiply div divide truediv floordiv mod pow radd rsub rmul rdiv
        rtruediv rfloordiv rmod rpow dot mean median mode std var sem skew kurt kurtosis min max
        sum prod quantile count nunique unique value_counts any all corr cov autocorr idxmin idxmax
        argmin argmax nlargest nsmallest first last nth head tail size shape item tolist to_list
        shift diff pct_change cumsum cumprod cummin cummax rank argsort duplicated ffill bfill
        interpolate dropna rolling expanding ewm groupby cumcount ngroup transform apply agg
        aggregate pipe combine case_when factorize searchsorted sort_values reset_index iloc iat
        copy array T reshape ravel flatten to_frame accumulate reduce str split rsplit extract cat
        codes categories set_categories reorder_categories rename_categories remove_categories
        add_categories remove_unused_categories as_ordered as_unordered get_dummies""",
    ),
}
KNOWN = {*ROWWISE, *LEARNING, *SUMMARIES, *RANKINGS, *_OTHERS}
MODULES = "np", "contr"

# What to write instead of a word that is refused.
WAYS_OUT = {
    "exp10": "Write I(10^x).",
    "frailty": "Frailties are not fitted. For related rows, write cluster(id).",
    "pspline": "Write cr(x, df=4) for a natural spline.",
    "tt": "Effects that change with time are not supported. Consider strata().",
    "hashed": "Write C(x) for a factor, or join its rare levels in the data.",
    "ifelse": "Write np.where(condition, a, b).",
    "pmin": "Write np.minimum(a, b).",
    "pmax": "Write np.maximum(a, b).",
    "ns": "Write cr(x, df=4) for a natural spline.",
    "relevel": "Write C(x, Treatment('level')).",
    "sd": "Write x.std().",
}
