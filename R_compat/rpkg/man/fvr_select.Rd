\name{fvr_select}
\alias{fvr_select}
\alias{print.fvr_selection}
\alias{summary.fvr_selection}
\alias{print.summary.fvr_selection}
\alias{plot.fvr_selection}
\alias{predict.fvr_selection}
\alias{update.fvr_selection}
\alias{add1.fvr_selection}
\alias{drop1.fvr_selection}
\alias{model.frame.fvr_selection}
\alias{tidy.fvr_selection}
\alias{glance.fvr_selection}
\alias{augment.fvr_selection}
\alias{predict.fvr_pooled}
\alias{summary.fvr_pooled}
\title{Choose Predictors, with at Most a Given Share of Junk}
\description{
Runs forward stepwise regression, and keeps the most terms whose estimated false variable rate is
at most \code{q}. A term is false if it adds nothing to the other chosen terms. The estimate is the
direct one: it uses all rows, and no random numbers unless it imputes. It assumes that the rows, or
the \code{groups}, are independent.
}
\usage{
fvr_select(formula, data, q = 0.1, weights, subset, na.action, max_steps = NULL,
    n_candidates = NULL, include = NULL, terms = NULL, intercept = TRUE, tol = 1e-7,
    family = NULL, groups, freq_weights, imputation = NULL, n_imputations = 20,
    rng = NULL, ties = "efron")

\method{print}{fvr_selection}(x, ...)

\method{summary}{fvr_selection}(object, ...)

\method{plot}{fvr_selection}(x, ...)

\method{predict}{fvr_selection}(object, newdata, ..., times = NULL, unseen = "raise")

\method{tidy}{fvr_selection}(x, ..., exponentiate = FALSE, conf.int = FALSE,
    conf.level = 0.95)

\method{glance}{fvr_selection}(x, ...)
}
\arguments{
  \item{formula, data}{As for \code{\link{lm}}. Or a matrix or data frame of predictors, and the
    response, which is quicker with thousands of columns. In place of one table there may be
    imputations of it: a \code{mids} object of \pkg{mice}, or a list of tables.}
  \item{q}{The share of false terms that is acceptable.}
  \item{weights, subset, na.action, max_steps, include, terms, intercept, tol}{As for
    \code{\link{fvr}}. \code{na.action = "impute"} fills in the columns that the terms read, several
    times over, and drops only the rows that lack something else, such as the response.}
  \item{groups}{A label for each row, given as \code{weights} is, for rows that are related; or
    \code{cluster(id)} in the formula. The
    chances and the stand-ins allow for the groups, and the fit has cluster-robust errors.}
  \item{freq_weights}{How many times each row counts. The fit is that of the repeated rows, of which
    there may be 20 million.}
  \item{imputation}{The name of the column that numbers the imputations in one long table. Number 0
    is the incomplete original.}
  \item{n_imputations, rng}{How many imputations to make, and their seed. By default the seed is
    drawn from R's generator.}
  \item{n_candidates}{If the columns were screened against the response, their number before that.}
  \item{family}{\code{"gaussian"}, \code{"binomial"}, \code{"poisson"} or \code{"cox"}, or R's family
    of that name with its usual link. By default least squares, unless the response is
    \code{Surv()} or \code{cbind()}. See \link{fvr_families}.}
  \item{ties}{For a Cox model, \code{"efron"} or \code{"breslow"}, which SAS and SPSS use.}
  \item{exponentiate}{Whether to give odds, rate or hazard ratios in place of coefficients.}
  \item{conf.int, conf.level}{Whether to give a row for each coefficient, with the intervals of
    \code{\link{fvr_table}}; and their level.}
  \item{times}{For a Cox model: give the probability of surviving beyond each of these times, as
    \code{survfit} does, in a column for each.}
  \item{unseen}{What to do with a level that the fit never saw: \code{"raise"} an error, give it the
    \code{"average"} effect of its factor over the rows of the fit, or give \code{NA}
    (\code{"nan"}).}
  \item{x, object}{A result of \code{fvr_select}.}
  \item{newdata}{New rows, matched by name. By default the rows of the fit.}
  \item{...}{For \code{predict} and \code{summary}, passed to the model's own method. For
    \code{plot}, graphical parameters; with \code{which}, it draws the diagnostic plots of an
    \code{lm} or \code{glm} instead.}
}
\value{
The fit of the chosen terms by \code{\link{lm}}, \code{\link{glm}} or \code{survival::coxph}, whose
p-values ignore the selection. \code{update} refits that model, and does not select again. Its call
leaves out the rows in which any candidate has a gap, unless \code{update} is given other
\code{data}. It can be saved and then used without Python. It also holds:
  \item{selected}{The chosen terms, strongest first, without the forced ones.}
  \item{chance}{For each, how many of the candidates would look as good by luck alone, at most 1.}
  \item{fvr}{Their mean: the estimated share of false terms.}
  \item{stand_ins}{For each, the terms left out that could take its place, best first.}
  \item{better_stand_ins}{For each, those of its stand-ins that fit clearly better.}
  \item{cautions}{What the printed fit says about its rows.}
  \item{left_out}{The chance of the best term that was not chosen, if there is one.}
  \item{order, fvr_direct}{The forward path, and the estimate at each of its sizes.}
  \item{cut_short}{Whether a limit, and not the terms or the fit, ended that path.}
  \item{outcome}{For a likelihood: the \code{family}, and the counts that are printed.}
  \item{design}{The values of all the candidates, for \code{\link{fvr_sets}} and
    \code{\link{fvr_validate}}. Set it to \code{NULL} to save or share the fit without them.}
  \item{format_version}{The version of these fields.}
\code{tidy} gives a row for each chosen term, with its coefficient if it has just one. With
\code{conf.int = TRUE} it has the columns of \pkg{broom} instead. There the intervals allow for the
selection, whereas the errors and p-values are those of \code{summary}. \code{glance}
gives one row on the model; its \code{nobs} counts rows, also for a Cox model. Its \code{rsquared} is
that of the response less any offset, and is about the mean whenever the columns span a constant.
In those two cases \code{summary} gives R's own figure, which differs. Its \code{BIC} leaves out
rows of weight zero, which R's \code{BIC} counts in a \code{glm}.
}
\section{Groups and imputations}{
With groups, \code{vcov}, \code{summary} and \code{confint} have the errors of
\code{sandwich::vcovCL}, or of \code{coxph} with \code{cluster}, and \code{anova} gives Wald tests
of each term given the others. R's other functions for an \code{lm} or a \code{glm}, such as
\code{drop1}, take the rows as independent. \code{vcovCL} itself defaults to \code{type = "HC1"} only
for a bare \code{lm}, so name the type when you give it a selection.

With imputations the result is no \code{lm}, \code{glm} or \code{coxph}, but holds one for each
imputation in \code{fits}. \code{coef}, \code{vcov}, \code{summary}, \code{confint}, \code{anova}
and \code{predict} are pooled by Rubin's rules, and \code{missing_information} has each
coefficient's share of it. The imputation is by chained equations with predictive mean matching. It
assumes that values are missing at random, and knows no interactions or curves.
}
\note{
These are estimates: no theorem says that the chosen model's rate is below the target.
}
\seealso{\code{\link{fvr_table}} and \code{\link{fvr_validate}}, for a paper;
\code{\link{fvr}}, for the estimates by splits;
\code{\link{anova.fvr_selection}}, for tests and intervals.}
\examples{
if (reticulate::py_module_available("R_compat._bridge")) {
  chosen <- fvr_select(Fertility ~ ., swiss)
  print(chosen)
  plot(chosen)
  predict(chosen, head(swiss))
}
}
