\name{summary.fvr}
\alias{summary.fvr}
\alias{print.fvr}
\alias{print.summary.fvr}
\alias{plot.fvr}
\alias{nobs.fvr}
\alias{tidy.fvr}
\alias{glance.fvr}
\alias{tidy}
\alias{glance}
\alias{inclusion}
\title{Look at the Estimates}
\description{Print, plot or tabulate the estimated false variable rate at each model size.}
\usage{
\method{print}{fvr}(x, q = 0.1, estimate = "projected", ...)

\method{summary}{fvr}(object, q = 0.1, estimate = "projected", ...)

\method{print}{summary.fvr}(x, max_rows = 30, ...)

\method{plot}{fvr}(x, q = 0.1, estimate = "projected", ...)

\method{nobs}{fvr}(object, ...)

\method{tidy}{fvr}(x, ...)

\method{glance}{fvr}(x, q = 0.1, estimate = "projected", ..., size = NULL)

inclusion(fit, size)
}
\arguments{
  \item{x, object, fit}{A result of \code{\link{fvr}}, or its summary.}
  \item{q, estimate}{As for \code{\link{chosen_lm}}.}
  \item{max_rows}{The most sizes to print.}
  \item{size}{A model size.}
  \item{...}{For \code{plot}, graphical parameters such as \code{main} and \code{ylim}.}
}
\details{
\code{plot} draws both estimates in bands of two Monte Carlo errors. If the names of all terms do not
fit above the picture, a key beside it lists those chosen.
}
\value{
\code{tidy} gives a data frame with a row for each size, and \code{glance} one row on the chosen
model. \code{nobs} is the number of rows used. \code{inclusion} gives, for each term, the share of
splits in which it is among the first \code{size}. For a likelihood, the column
\code{deviance_explained} takes the place of \code{rsquared}.
}
