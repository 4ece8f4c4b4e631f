need_python <- function() {
  if (!nzchar(Sys.getenv("CI")) && !reticulate::py_module_available("R_compat._bridge")) {
    testthat::skip("The Python package fvr is not installed")
  }
}

example_data <- function(n = 120) {
  set.seed(1)
  data <- data.frame(
    a = rnorm(n), b = rnorm(n), c = rnorm(n), f = sample(c("p", "q", "r"), n, TRUE),
    flag = runif(n) < 0.5, count = rpois(n, 4)
  )
  data$y <- 3 * data$a + 2 * data$a^2 + 3 * (data$f == "q") + rnorm(n)
  data
}

run_r <- function(code, env = character()) {
  rscript <- file.path(R.home("bin"), "Rscript")
  output <- suppressWarnings(system2(rscript, c("-e", shQuote(code)), TRUE, TRUE, env = env))
  paste(output, collapse = "\n")
}

family_data <- function(n = 200) {
  data <- example_data(n)[c("a", "b", "c", "f")]
  eta <- data$a + 1.5 * (data$f == "q")
  data$g <- rep(c("u", "v"), length.out = n)
  data$w <- sample(1:3, n, TRUE)
  data$sick <- rbinom(n, 1, plogis(1.5 * eta - 1))
  data$yes <- rbinom(n, 5, plogis(eta))
  data$visits <- rpois(n, data$w * exp(eta / 2))
  data$time <- round(rexp(n, exp(eta)), 2)
  data$status <- rbinom(n, 1, 0.8)
  data
}

# The forward path by add1, and the share of the deviance that each of its models explains.
path_by_add1 <- function(model, candidates) {
  deviance_of <- function(x) if (inherits(x, "coxph")) -2 * tail(x$loglik, 1) else deviance(x)
  null <- deviance_of(model)
  explained <- numeric()
  while (length(left <- setdiff(candidates, names(explained)))) {
    fits <- lapply(left, function(term) {
      eval(update(model, paste(". ~ . +", term), evaluate = FALSE), environment(formula(model)))
    })
    best <- which.min(add1(model, left)$AIC[-1])
    model <- fits[[best]]
    explained[left[best]] <- 1 - deviance_of(model) / null
  }
  explained
}

families <- list(
  gaussian = log(time + 0.1) ~ a + b + c + f, binomial = sick ~ a + b + c + f,
  poisson = visits ~ a + b + c + f + offset(log(w)),
  cox = Surv(time, status) ~ a + b + c + f + strata(g)
)

select_each <- function(data, ...) {
  arguments <- list(...)
  Map(function(formula, family) {
    do.call(fvr_select, c(list(formula, data, family = family), arguments))
  }, families, names(families))
}

with_gaps <- function(data) {
  set.seed(2)
  data$f <- factor(data$f)
  for (name in c("a", "b", "f")) data[[name]][runif(nrow(data)) < 0.15] <- NA
  data
}
