# Surv() and strata(), whether or not the package survival is attached.

need_survival <- function() {
  if (!requireNamespace("survival", quietly = TRUE)) {
    fail("A Cox model needs the package survival. Run install.packages(\"survival\").")
  }
}

# The function that an expression calls, without its package; "" if it is no call.
called_name <- function(expression) {
  head <- if (is.call(expression)) expression[[1]]
  if (is.call(head) && deparse1(head[[1]]) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

calls_to <- function(names, formula) {
  if (!any(names %in% all.names(formula))) {
    return(list())
  }
  variables <- variables_of(terms(formula, allowDotAsName = TRUE))
  Filter(function(variable) called_name(variable) %in% names, variables)
}

# Reading a saved formula that holds these functions also loads the methods of survival.
with_survival <- function(formula, names = c("Surv", "strata")) {
  need_survival()
  home <- environment(formula)
  is_data <- function(value) !is.null(value) && !is.function(value)
  is_variable <- function(name) name %in% all.vars(formula) && is_data(get0(name, home))
  functions <- mget(Filter(Negate(is_variable), names), asNamespace("survival"))
  environment(formula) <- list2env(functions, parent = home)
  formula
}

# Some versions of coxph take survival::strata(g) for an ordinary factor.
bare_strata <- function(expression) {
  if (called_name(expression) == "strata") {
    expression[[1]] <- quote(strata)
  } else if (is.call(expression)) {
    for (i in seq_along(expression)[-1]) {
      if ("strata" %in% all.names(expression[[i]])) expression[[i]] <- bare_strata(expression[[i]])
    }
  }
  expression
}

# cluster(id) in a formula is another way to give the groups.
with_cluster_as_groups <- function(call, formula) {
  found <- calls_to("cluster", formula)
  if (!length(found)) {
    return(call)
  }
  if (length(found) > 1 || length(found[[1]]) != 2 || !is.null(call$groups)) {
    fail("Give the groups once: as groups, or in one cluster() of one column.")
  }
  call$groups <- found[[1]][[2]]
  call
}

without_cluster <- function(formula) {
  is_cluster <- function(part) called_name(part) == "cluster"
  without <- function(sum) {
    if (!called_name(sum) %in% c("+", "-") || length(sum) != 3) {
      return(sum)
    }
    if (called_name(sum) == "+" && (is_cluster(sum[[2]]) || is_cluster(sum[[3]]))) {
      return(sum[[if (is_cluster(sum[[2]])) 3 else 2]])
    }
    sum[[2]] <- without(sum[[2]])
    sum
  }
  if (length(formula) == 3 && length(calls_to("cluster", formula))) {
    formula <- stats::formula(formula)
    formula[[3]] <- without(formula[[3]])
    if (length(calls_to("cluster", formula))) fail("cluster() can only be added to other terms.")
  }
  formula
}

# Only Breslow's rule is noted, since fits without a note have Efron's.
with_ties <- function(problem, ties) {
  if (!isTRUE(ties %in% c("efron", "breslow"))) fail("ties must be \"efron\" or \"breslow\".")
  if (ties == "breslow") {
    if (problem$family != "cox") fail("ties applies to Cox models only.")
    problem$outcome$ties <- ties
  }
  problem
}

refuse_specials <- function(formula, family) {
  if (family != "cox" && length(found <- calls_to("strata", formula))) {
    problem <- paste0("strata() applies to Cox models only, and not to ", family_text(family), ". ")
    is_visible <- exists("strata", environment(formula), mode = "function")
    if (family != "gaussian" || !(is_visible || is.call(found[[1]][[1]]))) {
      fail(problem, "To adjust for a factor, force it in with include.")
    }
    warning(problem, "It is taken as an ordinary factor, as in lm.", call. = FALSE)
  }
  frailties <- paste0("frailty", c("", ".gamma", ".gaussian", ".t"))
  specials <- c("tt", "ridge", "pspline", frailties)
  for (found in if (family != "gaussian") calls_to(specials, formula)) {
    name <- called_name(found)
    way_out <- " For related rows, give groups to fvr() or fvr_select()."
    if (!name %in% frailties) way_out <- ""
    fail(name, "() is not supported in the formula.", way_out)
  }
}

check_censoring <- function(y) {
  type <- attr(y, "type")
  if (type != "right") {
    kind <- switch(type,
      counting = "Counting-process data, Surv(start, stop, status), are",
      mright = , mcounting = "Multi-state data, where the status is a factor, are",
      paste0("Data with ", type, " censoring are")
    )
    fail(kind, " not supported. Use Surv(time, status), with a status of 0/1, logical or 1/2.")
  }
}

# Surv() turns other codes into NA, and those rows would then be left out as incomplete.
refusing_bad_status <- function(expression) {
  refuse_dates <- function(e) {
    if (startsWith(conditionMessage(e), "Time variable is not numeric")) {
      fail("The time in Surv() must be numbers. For dates, write Surv(end - start, status).")
    }
  }
  withCallingHandlers(expression, error = refuse_dates, warning = function(w) {
    if (startsWith(conditionMessage(w), "Invalid status value")) {
      fail(
        "The status in Surv() must be 0/1, logical or 1/2, and follow the time. For other codes, ",
        "say which is the event, as in Surv(time, status == 2)."
      )
    }
  })
}

as_surv <- function(y) {
  if (!inherits(y, "Surv")) {
    if (NCOL(y) != 2) fail("For family = \"cox\", y must be Surv(time, status).")
    y <- as.data.frame(y)
    y <- refusing_bad_status(survival::Surv(y[[1]], y[[2]]))
  }
  check_censoring(y)
  y
}

# The strata are in every model, so they leave the candidates.
set_strata_aside <- function(problem, frame) {
  terms <- attr(frame, "terms")
  variables <- attr(terms, "specials")$strata
  holds <- attr(terms, "factors")[variables, , drop = FALSE] > 0
  aside <- colSums(holds) > 0
  if (!any(aside)) {
    return(problem)
  }
  if (any(attr(terms, "order")[aside] > 1)) fail("strata() cannot be part of an interaction.")
  if (all(aside)) fail("There are no predictors to choose from.")
  require_plain_coding(terms, frame)
  codes <- do.call(paste, unname(lapply(frame[variables[rowSums(holds) > 0]], as.integer)))
  problem$strata <- match(codes, unique(codes))
  problem$outcome$strata <- length(unique(codes[in_use(problem$weights)]))
  new <- cumsum(!aside)
  problem$x <- as.matrix(problem$x)[, !aside[problem$assign]]
  problem$assign <- unname(new[problem$assign[!aside[problem$assign]]])
  problem$margins[] <- new[problem$margins]
  problem$labels <- problem$labels[!aside]
  problem$parts <- problem$parts[!aside]
  problem
}

# With strata, coxph codes the terms anew, and so undoes what keep_needed_levels() mends.
require_plain_coding <- function(terms, frame) {
  holds <- attr(terms, "factors") > 0
  is_factor <- vapply(frame[seq_len(nrow(holds))], is_categorical, NA)
  for (term in which(attr(terms, "order") > 1)) {
    for (variable in which(holds[, term] & is_factor)) {
      rest <- replace(holds[, term], variable, FALSE)
      has_margin <- any(colSums(holds != rest) == 0)
      seems_to_span <- colSums(rest & !holds) == 0 & colSums(holds & !rest & !is_factor) > 0
      if (!has_margin && any(seems_to_span)) {
        fail(
          "With strata(), '", colnames(holds)[term], "' needs its margin. Add '",
          paste(rownames(holds)[rest], collapse = ":"), "' to the formula."
        )
      }
    }
  }
}

# The strata() terms of a model, as expressions.
strata_parts <- function(terms) {
  variables <- attr(terms, "specials")$strata
  if (length(variables) && length(attr(terms, "factors"))) {
    variables_of(terms)[variables[rowSums(attr(terms, "factors"))[variables] > 0]]
  }
}

# What the weights take from the log partial likelihood whatever the model, since each death's own
# weight is in its risk set. Tied deaths share their mean.
own_risk <- function(model) {
  if (is.null(model$weights)) {
    return(0)
  }
  dies <- model$y[, 2] == 1
  strata <- model.frame(model)[attr(model$terms, "specials")$strata]
  ties <- do.call(paste, c(list(match(model$y[, 1], model$y[, 1])), lapply(strata, as.integer)))
  sum(model$weights[dies] * log(stats::ave(model$weights[dies], ties[dies])))
}
