\name{fvr}
\alias{fvr}
\alias{fvr.formula}
\alias{fvr.default}
\title{Estimate the False Variable Rate of Forward Stepwise Regression}
\description{
A selected term is false if it adds nothing to the other selected terms. \code{fvr} estimates the
share of such terms at every model size. It orders the terms on half of the rows and tests them on
the other half, many times over.
}
\usage{
fvr(x, ...)

\method{fvr}{formula}(formula, data, weights, subset, na.action, groups, ..., family = NULL)

\method{fvr}{default}(x, y, weights = NULL, na.action = na.fail, groups = NULL,
    intercept = TRUE, ..., family = NULL)
}
\arguments{
  \item{formula, data, subset}{As for \code{\link{lm}}. A factor enters whole, and an interaction
    waits for its margins. A full stop leaves out columns named as \code{weights} or \code{groups}.}
  \item{x}{A matrix or data frame of predictors. Unnamed columns are called x1, x2 and so on.}
  \item{y}{The response: a vector, a \code{Surv} object, or two columns of counts.}
  \item{weights}{Precision weights. In a likelihood they multiply each row's part. Rows of weight
    zero count nowhere.}
  \item{na.action}{What to do with incomplete rows. They are left out once, before any selection.
    With a formula the default is that of \code{lm}.}
  \item{groups}{A label for each row. The rows of a group stay on one side of each split.}
  \item{intercept}{Whether every model has an intercept.}
  \item{family}{\code{"gaussian"}, \code{"binomial"}, \code{"poisson"} or \code{"cox"}, or R's family
    of that name with its usual link. By default least squares, unless the response is
    \code{Surv()} or \code{cbind()}. See \link{fvr_families}.}
  \item{...}{The options below, by their full names.}
}
\section{Options}{
\describe{
  \item{\code{max_steps}}{The largest size. By default what the rows allow, but at most 100.}
  \item{\code{n_splits = 50}}{The number of random splits.}
  \item{\code{train_size = 0.5}}{The share of the rows on which the terms are ordered.}
  \item{\code{splits}}{Your own splits: a list of \code{list(training rows, held-out rows)}, as row
    numbers of the data as given.}
  \item{\code{lam = 0.5}}{P-values above it count towards the false terms. \code{"bootstrap"} tunes
    it for the incremental estimate.}
  \item{\code{test = "f"}}{The held-out test; also \code{"permutation"}, or \code{"bootstrap"} for
    unequal variances and groups. For least squares only: the other families have robust Wald tests.}
  \item{\code{ordering = "forward"}}{Also \code{"lasso"}, or a \code{function(y, x)} that returns
    column numbers or term names, best first. It gets the training rows, weighted, with the
    intercept and the forced terms projected out. For least squares only.}
  \item{\code{include}}{The terms that are in every model.}
  \item{\code{terms}}{A named list of columns that enter together.}
  \item{\code{tol = 1e-7}}{A column adds no rank if its residual norm is under \code{tol} times its
    centred norm.}
  \item{\code{rng}}{A seed, which gives the same splits as in Python. By default it is drawn from
    R's generator, so \code{\link{set.seed}} makes a fit repeat.}
  \item{\code{n_jobs}, \code{progress = "auto"}}{The number of threads, by default all cores, and
    whether to show a progress bar.}
  \item{\code{ties = "efron"}}{For a Cox model, this or \code{"breslow"}.}
}
}
\value{
A plain list of class \code{"fvr"}, which can be saved and then used without Python.
  \item{order, indices}{The terms in order of entry on all rows, and their positions in
    \code{labels}.}
  \item{fvr_projected}{By size, the estimate that tests each term given all the others.}
  \item{fvr}{By size, the incremental estimate, which tests each term as it enters.}
  \item{fvr_projected_se, fvr_se}{Their Monte Carlo errors. They are no confidence intervals.}
  \item{rsquared, untestable}{By size, the fit on all rows, and the mean share of terms that could
    not be tested and so count as false. For a likelihood, \code{rsquared} is the share of the
    deviance that is explained.}
  \item{outcome}{For a likelihood: the \code{family}, and the counts that are printed.}
  \item{split_orders, split_pvalues}{Splits by sizes: the position of the term that entered, and
    its held-out p-value. \code{NA} marks the end of a path, or a term without a test.}
  \item{labels, lam, nobs, n_splits, seed, stop_reason, call}{What was fitted, and how.}
  \item{format_version}{The version of this list's layout.}
}
\note{
These are estimates: no theorem says that the chosen model's rate is below the target. An estimate
describes the procedure at that size, and not the term that entered last.
}
\references{
G'Sell, M. G., Hastie, T. and Tibshirani, R. (2013). False variable selection rates in regression.
arXiv:1302.2303.
}
\seealso{\code{\link{chosen_lm}}, \code{\link{anova.fvr}}, \code{\link{summary.fvr}}}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  set.seed(1)
  fit <- fvr(mpg ~ ., mtcars)
  print(summary(fit))
  plot(fit)
  chosen_lm(fit, q = 0.2)
}
}
