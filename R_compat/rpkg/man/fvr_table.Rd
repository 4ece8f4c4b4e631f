\name{fvr_table}
\alias{fvr_table}
\alias{plot.fvr_table}
\alias{fvr_sets}
\alias{fvr_describe}
\title{A Chosen Model's Table, Credible Sets and Description}
\description{
\code{fvr_table} gives the coefficients with intervals that allow for the selection, and its
\code{plot} draws them as journals do. \code{fvr_sets} tells, for each chosen term, which candidates
may be the real one. \code{fvr_describe} gives a paragraph for a methods section.
}
\usage{
fvr_table(fit, level = 0.95)

\method{plot}{fvr_table}(x, ...)

fvr_sets(fit, level = 0.95)

fvr_describe(fit)
}
\arguments{
  \item{fit}{A result of \code{\link{fvr_select}}.}
  \item{level}{That of the intervals, or the probability that a set must reach.}
  \item{x}{A result of \code{fvr_table}, or some of its rows.}
  \item{...}{Graphical parameters, such as \code{main}.}
}
\details{
The intervals are approximate. Their target is the coefficient in the best fit of the chosen terms
to the population. The end nearest zero allows for the threshold that the term had to clear, and the
far end is the plain one. \code{confint} gives the intervals that ignore the selection.

For a set, the other terms are held fixed, and each candidate is put in the term's place. Its
probability is in proportion to the likelihood of that model. This takes it that exactly one
candidate belongs there. Of these functions, only \code{fvr_sets} needs Python.
}
\value{
\code{fvr_table} has a row for each estimable coefficient:
  \item{term, coef}{Its term and its value.}
  \item{std_err}{The larger of the usual and the jackknife standard error.}
  \item{lower, upper}{The interval.}
  \item{std_coef}{The coefficient per standard deviation of its column, and for least squares in
    standard deviations of the response.}
  \item{vif}{The term's variance inflation factor, generalised if it has several columns.}
  \item{chance}{The term's, or \code{NA} if it was forced in.}
  \item{ratio, ratio_lower, ratio_upper}{For a likelihood, the odds, rate or hazard ratio and its
    interval.}
\code{fvr_sets} has a row for each member: the chosen \code{term}, the \code{candidate}, its
\code{probability}, and the set's \code{purity}. That is the least absolute correlation among its
100 most probable members. Under 0.5, the signal is not located.
}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  chosen <- fvr_select(mpg ~ ., mtcars)
  print(fvr_table(chosen))
  plot(fvr_table(chosen))
  print(fvr_sets(chosen))
  writeLines(strwrap(fvr_describe(chosen)))
}
}
