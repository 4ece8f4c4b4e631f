# What print and summary tell of the response, and the ratios of a likelihood.

ratio_name <- function(fit) {
  c(binomial = "odds ratio", poisson = "rate ratio", cox = "hazard ratio")[[family_of(fit)]]
}

outcome_notes <- function(fit) {
  outcome <- fit[["outcome"]]
  if (is.null(outcome)) {
    return(NULL)
  }
  count <- function(value) format(value, scientific = FALSE)
  title <- c(binomial = "Logistic", poisson = "Poisson", cox = "Cox")[[outcome$family]]
  paste0(
    title, " regression",
    if (!is.null(outcome$trials)) {
      paste0(", ", count(outcome$events), " successes in ", count(outcome$trials), " trials")
    } else if (!is.null(outcome$events)) {
      paste0(", ", count(outcome$events), ngettext(outcome$events, " event", " events"))
    },
    if (isTRUE(outcome$strata > 1)) paste0(" in ", outcome$strata, " strata"),
    if (!is.null(outcome[["ties"]])) ", with Breslow's rule for ties", ".",
    if (!is.null(outcome[["event"]])) paste0(" The event: ", outcome[["event"]], ".")
  )
}

fit_notes <- function(fit) {
  if (family_of(fit) != "gaussian") {
    return(fit$outcome$trouble)
  }
  if (all(as.numeric(shown_model(fit)$model[[1]]) %in% 0:1)) {
    "The response is 0 or 1, and was fitted by least squares. Try family = \"binomial\"."
  }
}

align_right <- function(cells) format(cells, justify = "right")

ratio_cells <- function(coefficients, fit) {
  ratios <- sub("[.]$", "", sprintf("%#.4g", exp(coefficients)))
  cells <- cbind(sprintf("%.5g", coefficients), ratios)
  structure(cells, dimnames = list(names(coefficients), c("coef", ratio_name(fit))))
}

print_chosen_ratios <- function(fit, size) {
  # A summary notes separation in words, so the warnings of the refit would only repeat it.
  coefficients <- suppressWarnings(coef(fit, size = size))
  coefficients <- coefficients[names(coefficients) != "(Intercept)"]
  if (length(coefficients)) {
    cat("The chosen model (*), fitted on all rows:\n")
    print(ratio_cells(coefficients, fit), quote = FALSE, right = TRUE)
    cat("\n")
  }
}
