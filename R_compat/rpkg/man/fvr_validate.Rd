\name{fvr_validate}
\alias{fvr_validate}
\alias{print.fvr_validation}
\alias{summary.fvr_validation}
\alias{plot.fvr_validation}
\title{Score a Selection on New Rows, and See How Stable It Is}
\description{
Repeats the whole selection, with its settings, on parts of the rows. The scores come from
cross-validation, and the stability from subsamples of 80\% of the rows. Groups stay whole, and
events are spread evenly.
}
\usage{
fvr_validate(fit, n_folds = 10, n_repeats = 5, n_subsamples = 100, rng = NULL,
    n_jobs = NULL, progress = "auto")

\method{plot}{fvr_validation}(x, ...)
}
\arguments{
  \item{fit}{A result of \code{\link{fvr_select}}.}
  \item{n_folds, n_repeats}{The number of parts that are held out in turn, and how many times the
    rows are dealt into them.}
  \item{n_subsamples}{The number of subsamples. It may be 0.}
  \item{rng}{The seed. By default it is drawn from R's generator.}
  \item{n_jobs, progress}{As for \code{\link{fvr}}.}
  \item{x}{A result of \code{fvr_validate}.}
  \item{...}{Not used.}
}
\value{
A list that prints as a summary, and whose plot shows calibration and stability:
  \item{scores}{The \code{apparent} scores, on the rows that chose the model, and the
    \code{validated} ones, on held-out rows. These tend to be a little pessimistic.}
  \item{inclusion}{By candidate, the \code{share} of the subsamples that chose it.
    \code{share_with_stand_ins} also counts those that chose one of its stand-ins.}
  \item{models}{The models that the subsamples chose, most frequent first.}
  \item{predictions}{Each row's prediction when it was held out, with a column for each repeat. With
    imputations, only rows that are complete in a fold's terms have one. Least squares leaves out
    any offset.}
  \item{calibration}{The mean predicted and observed values, in at most ten bins.}
  \item{n_failed}{The number of folds and subsamples in which the selection failed.}
  \item{seed, format_version}{The seed, and the version of these fields.}
}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  validation <- fvr_validate(fvr_select(Fertility ~ ., swiss), n_repeats = 1, rng = 1)
  print(validation)
  plot(validation)
}
}
