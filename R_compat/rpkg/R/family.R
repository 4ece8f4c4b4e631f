# Which family a call means, and what applies to it.

usual_links <- c(gaussian = "identity", binomial = "logit", poisson = "log")

# NULL leaves the family to the response.
family_name <- function(family) {
  if (is.null(family)) {
    return(NULL)
  }
  choices <- "Use \"gaussian\", \"binomial\", \"poisson\" or \"cox\"."
  if (is.function(family)) family <- tryCatch(family(), error = function(e) NULL)
  name <- if (inherits(family, "family")) family$family else family
  if (!is.character(name) || length(name) != 1 || is.na(name)) {
    fail("family must be one name, or a family such as binomial(). ", choices)
  }
  if (!tolower(name) %in% c(names(usual_links), "cox")) {
    fail("The family \"", name, "\" is not supported. ", choices)
  }
  name <- tolower(name)
  if (inherits(family, "family") && !identical(family$link, unname(usual_links[name]))) {
    fail(
      "The link \"", family$link, "\" is not supported. The ", name, " family takes only \"",
      usual_links[name], "\"."
    )
  }
  name
}

family_text <- function(family) paste0("family = \"", family, "\"")

# `left` is the response as a formula spells it.
settle_family <- function(family, y, left = NULL) {
  family <- family_name(family)
  implied <- if (inherits(y, "Surv")) {
    c(`Surv()` = "cox")
  } else if (called_name(left) == "cbind" && NCOL(y) == 2) {
    c(`cbind()` = "binomial")
  }
  if (identical(family, "cox") && !is.null(left) && !inherits(y, "Surv")) {
    fail("For family = \"cox\", the response must be Surv(time, status).")
  }
  if (length(implied) && length(family) && implied != family) {
    fail("A ", names(implied), " response means ", family_text(implied), ", not \"", family, "\".")
  }
  family <- unname(c(family, implied, "gaussian")[1])
  if (family == "cox") need_survival()
  family
}

refuse_least_squares_options <- function(family, test, ordering) {
  if (!identical(test, "f")) {
    fail(
      "test = ", deparse1(test), " does not apply to ", family_text(family), ". Leave it out: ",
      "the held-out Wald tests allow for unequal variances and for groups."
    )
  }
  if (!identical(ordering, "forward")) {
    fail("ordering does not apply to ", family_text(family), ". Leave it at \"forward\".")
  }
}

# Of a result. One of least squares has no `outcome`.
family_of <- function(fit) c(fit[["outcome"]]$family, "gaussian")[1]

# The name of the share of the deviance that is explained, as a column of tidy() and glance().
explained_name <- function(fit) {
  if (family_of(fit) == "gaussian") "rsquared" else "deviance_explained"
}
