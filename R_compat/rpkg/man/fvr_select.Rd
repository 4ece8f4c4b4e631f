\name{fvr_select}
\alias{fvr_select}
\alias{print.fvr_selection}
\alias{summary.fvr_selection}
\alias{print.summary.fvr_selection}
\alias{plot.fvr_selection}
\alias{predict.fvr_selection}
\alias{update.fvr_selection}
\alias{tidy.fvr_selection}
\alias{glance.fvr_selection}
\title{Choose Predictors, with at Most a Given Share of Junk}
\description{
Runs forward stepwise regression, and keeps the most terms whose estimated false variable rate is
at most \code{q}. A term is false if it adds nothing to the other chosen terms. The estimate is the
direct one: it uses all rows and no random numbers, and assumes that the rows are independent.
}
\usage{
fvr_select(formula, data, q = 0.1, weights, subset, na.action, max_steps = NULL,
    n_candidates = NULL, include = NULL, terms = NULL, intercept = TRUE, tol = 1e-7,
    family = NULL)

\method{print}{fvr_selection}(x, ...)

\method{summary}{fvr_selection}(object, ...)

\method{plot}{fvr_selection}(x, ...)

\method{predict}{fvr_selection}(object, newdata, ...)

\method{tidy}{fvr_selection}(x, ..., exponentiate = FALSE)

\method{glance}{fvr_selection}(x, ...)
}
\arguments{
  \item{formula, data}{As for \code{\link{lm}}. Or a matrix or data frame of predictors, and the
    response, which is quicker with thousands of columns.}
  \item{q}{The share of false terms that is acceptable.}
  \item{weights, subset, na.action, max_steps, include, terms, intercept, tol}{As for
    \code{\link{fvr}}.}
  \item{n_candidates}{If the columns were screened against the response, their number before that.}
  \item{family}{\code{"gaussian"}, \code{"binomial"}, \code{"poisson"} or \code{"cox"}, or R's family
    of that name with its usual link. By default least squares, unless the response is
    \code{Surv()} or \code{cbind()}. See \link{fvr_families}.}
  \item{exponentiate}{Whether to give odds, rate or hazard ratios in place of coefficients.}
  \item{x, object}{A result of \code{fvr_select}.}
  \item{newdata}{New rows, matched by name. By default the rows of the fit.}
  \item{...}{For \code{predict} and \code{summary}, passed to the model's own method. For
    \code{plot}, graphical parameters; with \code{which}, it draws the diagnostic plots of an
    \code{lm} or \code{glm} instead.}
}
\value{
The fit of the chosen terms by \code{\link{lm}}, \code{\link{glm}} or \code{survival::coxph}, whose
p-values ignore the selection. \code{update} refits that model, and does not select again. It can be
saved and then used without Python. It also holds:
  \item{selected}{The chosen terms, strongest first, without the forced ones.}
  \item{chance}{For each, how many of the candidates would look as good by luck alone, at most 1.}
  \item{fvr}{Their mean: the estimated share of false terms.}
  \item{stand_ins}{For each, the terms left out that could take its place, best first.}
  \item{left_out}{The chance of the best term that was not chosen, if there is one.}
  \item{order, fvr_direct}{The forward path, and the estimate at each of its sizes.}
  \item{cut_short}{Whether a limit, and not the terms or the fit, ended that path.}
  \item{outcome}{For a likelihood: the \code{family}, and the counts that are printed.}
  \item{format_version}{The version of these fields.}
\code{tidy} gives a row for each chosen term, with its coefficient if it has just one. \code{glance}
gives one row on the model; its \code{nobs} counts rows, also for a Cox model. Its \code{rsquared} is
that of the response less any offset, and is about the mean whenever the columns span a constant.
In those two cases \code{summary} gives R's own figure, which differs. Its \code{BIC} leaves out
rows of weight zero, which R's \code{BIC} counts in a \code{glm}.
}
\note{
These are estimates: no theorem says that the chosen model's rate is below the target.
}
\seealso{\code{\link{fvr}}, for repeated measurements and for other selectors;
\code{\link{anova.fvr_selection}}, for tests and intervals.}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  chosen <- fvr_select(Fertility ~ ., swiss)
  print(chosen)
  plot(chosen)
  predict(chosen, head(swiss))
}
}
