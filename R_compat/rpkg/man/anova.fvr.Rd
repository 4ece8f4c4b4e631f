\name{anova.fvr}
\alias{anova.fvr}
\alias{confint.fvr}
\alias{vcov.fvr}
\alias{logLik.fvr}
\alias{AIC.fvr}
\alias{BIC.fvr}
\alias{anova.fvr_selection}
\alias{confint.fvr_selection}
\alias{vcov.fvr_selection}
\title{Tests, Intervals and Criteria of the Chosen Model}
\description{
These answer as the \code{lm}, \code{glm} or \code{coxph} fit of the chosen terms does. All ignore
the selection, so p-values are too small and intervals too narrow.
}
\usage{
\method{anova}{fvr}(object, ..., q = 0.1, estimate = "projected", size = NULL)

\method{confint}{fvr}(object, parm, level = 0.95, ..., q = 0.1, estimate = "projected",
    size = NULL)

\method{vcov}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{logLik}{fvr}(object, q = 0.1, estimate = "projected", ..., size = NULL)

\method{AIC}{fvr}(object, ..., k = 2, q = 0.1, estimate = "projected", size = NULL)

\method{BIC}{fvr}(object, ..., q = 0.1, estimate = "projected", size = NULL)

\method{anova}{fvr_selection}(object, ...)

\method{confint}{fvr_selection}(object, parm, level = 0.95, ...)

\method{vcov}{fvr_selection}(object, ...)
}
\arguments{
  \item{object}{A result of \code{\link{fvr}} or \code{\link{fvr_select}}. The latter inherits
    \code{logLik}, \code{AIC} and \code{BIC}.}
  \item{q, estimate, size}{As for \code{\link{chosen_lm}}. They apply to every result of \code{fvr}
    in the call.}
  \item{parm, level}{As for \code{\link{confint}}.}
  \item{k}{The penalty for each parameter.}
  \item{...}{For \code{anova}, \code{AIC} and \code{BIC}, further models to compare. Named
    arguments, such as \code{test}, go to the model's own method.}
}
\details{
\code{anova} of one model adds its terms in turn. To test each given all the others, use
\code{\link{drop1}} on the result of \code{fvr_select} or \code{chosen_lm}. To compare with a fit of
R's own, put this package's fit first.

The table of a Cox model keeps the weights and the offset in every smaller model. That of
\pkg{survival} 3.5 does not, so call \code{anova} on the fit and not on its \code{chosen_lm}.

The intervals of a \code{glm} come from its profile likelihood, which needs \pkg{MASS} before R 4.4.
}
\value{What the generic gives for the chosen model.}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  fit <- fvr(Fertility ~ ., swiss, rng = 1)
  print(confint(fit, q = 0.3))
  anova(fit, lm(Fertility ~ ., swiss), q = 0.3)
}
}
