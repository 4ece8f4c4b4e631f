\name{chosen_lm}
\alias{chosen_lm}
\alias{coef.fvr}
\alias{predict.fvr}
\alias{fitted.fvr}
\alias{residuals.fvr}
\alias{deviance.fvr}
\title{The Model Chosen at a Target Rate}
\description{
Takes the largest size whose estimated false variable rate is at most \code{q}, possibly 0, and
fits that many terms of the path on all rows. It warns if the length of the path, and not
\code{q}, decided the size.
}
\usage{
chosen_lm(fit, q = 0.1, estimate = "projected", size = NULL)

\method{coef}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{fitted}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{residuals}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{deviance}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{predict}{fvr}(object, newdata, q = 0.1, estimate = "projected", ..., size = NULL)
}
\arguments{
  \item{fit, object}{A result of \code{\link{fvr}}.}
  \item{q}{The share of false terms that is acceptable.}
  \item{estimate}{\code{"projected"} or \code{"incremental"}. The latter runs low just past the
    true model.}
  \item{size}{The number of terms to take from the path, in place of the choice by \code{q}.}
  \item{newdata}{New rows, matched by name. By default the rows of the fit.}
  \item{...}{Passed to the model's own method, for \code{predict} and \code{residuals}. An
    argument that has no use gives a warning.}
}
\value{
An \code{\link{lm}}, a \code{\link{glm}} or a \code{survival::coxph} fit, according to the family, or
what that method gives for it. So \code{predict} gives the linear predictor unless it has a
\code{type}. The \code{deviance} of a Cox model is -2 log partial likelihood.

The model is fitted on the rows that
\code{fvr} used, even where its own variables are complete in more. Its p-values and intervals
ignore the selection.
}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  fit <- fvr(Fertility ~ ., swiss, rng = 1)
  predict(fit, head(swiss), q = 0.3)
}
}
