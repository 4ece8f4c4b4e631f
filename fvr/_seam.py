"""All that `R_compat` may use of the inside of `fvr`."""

from ._core.cox import Cox, RowsWithinStrata, arrange
from ._core.generalised import GeneralisedModel
from ._core.layout import Layout
from ._core.likelihood import AnyLink, Likelihood, Logistic, Poisson
from ._core.rows import Rows
from ._core.subset import Subset
from ._design.design import Design
from ._design.in_memory import design_in_memory
from ._design.reduced import plain_layout
from ._fit.outcome import f_pvalues
from ._fit.scope import Scope
from ._fit.steppers import LeastSquaresStepper, LikelihoodStepper, Moves, Stepper, chi_square
from ._impute.donors import choose_donors
from ._impute.equations import RawColumn
from ._impute.outcome import Outcome
from ._input.inputs import BY_ROW, Inputs
from ._input.limits import (
    refusing_deep_nesting,
    require_few_margins,
    require_small_cross,
    require_small_power,
    shortened,
)
from ._input.numerals import read_numerals, warn_of_unread
from ._input.problem import Observed, Problem
from ._input.responses import Response
from ._input.table import Table, require_same_rows, single_column
from ._input.terms import find_margins
from ._models import model_on
from ._results.cautions import cautions, warn_of_lost_rows
from ._results.facts import imputation_notes
from ._results.labelled import record_of
from ._results.selection_summary import location_notes
from ._results.validation_summary import calibrated_quantity, shown_terms
from ._select.search.engine import ByCriterion, Stop, Trace, search
from ._select.selection import SelectSettings, select_on_design
from ._show.summary import Summary, formatted
from ._support.checks import choice, fraction, listing, non_negative, warn, whole_number
from ._support.dialects import speaking
from ._support.memory import require_matrix
from ._support.pickles import Versioned, admit_old_pickles
from ._support.seeds import draw_entropy
from ._support.threads import single_blas_thread

__all__ = [
    "BY_ROW",
    "AnyLink",
    "ByCriterion",
    "Cox",
    "Design",
    "GeneralisedModel",
    "Inputs",
    "Layout",
    "LeastSquaresStepper",
    "Likelihood",
    "LikelihoodStepper",
    "Logistic",
    "Moves",
    "Observed",
    "Outcome",
    "Poisson",
    "Problem",
    "RawColumn",
    "Response",
    "Rows",
    "RowsWithinStrata",
    "Scope",
    "SelectSettings",
    "Stepper",
    "Stop",
    "Subset",
    "Summary",
    "Table",
    "Trace",
    "Versioned",
    "admit_old_pickles",
    "arrange",
    "calibrated_quantity",
    "cautions",
    "chi_square",
    "choice",
    "choose_donors",
    "design_in_memory",
    "draw_entropy",
    "f_pvalues",
    "find_margins",
    "formatted",
    "fraction",
    "imputation_notes",
    "listing",
    "location_notes",
    "model_on",
    "non_negative",
    "plain_layout",
    "read_numerals",
    "record_of",
    "refusing_deep_nesting",
    "require_few_margins",
    "require_matrix",
    "require_same_rows",
    "require_small_cross",
    "require_small_power",
    "search",
    "select_on_design",
    "shortened",
    "shown_terms",
    "single_blas_thread",
    "single_column",
    "speaking",
    "warn",
    "warn_of_lost_rows",
    "warn_of_unread",
    "whole_number",
]
