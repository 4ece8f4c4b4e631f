\name{fvr_families}
\alias{fvr_families}
\title{Logistic, Poisson and Cox Models}
\description{
The responses that \code{\link{fvr_select}} and \code{\link{fvr}} take. Other families and links are
refused. \code{offset()} in the formula is in every model of every family.
}
\section{Binomial}{
The response is 0/1, logical, or a factor or text with two values. The event is 1, \code{TRUE}, or
the second level, as in \code{\link{glm}}; text is read by \code{\link{factor}}. Grouped data are
\code{cbind(successes, failures)}, which implies the family, or proportions with their trials as
\code{weights}. The chosen model is a \code{glm} with the logit link.
}
\section{Poisson}{
The response holds counts. The chosen model is a \code{glm} with the log link. The estimates of the
false variable rate allow for overdispersion, but the standard errors of that \code{glm} do not.
}
\section{Cox}{
The response is \code{Surv(time, status)}, or a column made by it, and implies the family. The status
is 0/1, logical or 1/2. \code{strata()} is in every model, and a full stop leaves out its columns.
The package \pkg{survival} must be installed, but need not be attached.

The chosen model is a \code{coxph} fit without the rows of weight zero. Ties follow Efron's rule,
unless \code{ties = "breslow"}. \code{cluster(id)} gives the groups.
As in any \code{coxph}, \code{nobs} counts events, and fractional weights make the variance robust,
which \code{anova} refuses. The deviance is -2 log partial likelihood, so the share explained is
small even for a good model. It leaves out the constant that weights add to every deviance.

Only right censoring is supported. Counting-process, interval and multi-state data are refused, as
are \code{tt()}, \code{frailty()}, \code{ridge()}, \code{pspline()}, and
interactions with \code{strata()}. With strata, \code{x:z + x:f} needs its margin \code{x} in the
formula if \code{f} is a factor and \code{z} is not.
}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  print(fvr_select(case ~ age + parity + induced + spontaneous, infert, family = binomial))
  if (requireNamespace("survival", quietly = TRUE)) {
    print(fvr_select(Surv(time, status) ~ . + strata(trt), survival::veteran))
  }
}
}
