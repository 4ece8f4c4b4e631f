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
