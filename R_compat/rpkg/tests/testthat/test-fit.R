test_that("orders, p-values and estimates are those of step, anova and drop1", {
  need_python()
  data <- example_data()
  data$w <- runif(120, 0.5, 2)
  upper <- y ~ a * f + b + poly(c, 2) + flag
  splits <- list(list(1:60, 61:120), list(seq(2, 120, 2), seq(1, 119, 2)))
  fit <- fvr(upper, data, weights = w, splits = splits)
  refit <- function(terms, rows) lm(reformulate(c("1", terms), "y"), data[rows, ], weights = w)
  by_step <- step(lm(y ~ 1, data, weights = w), upper, direction = "forward", trace = 0)
  moves <- sub("+ ", "", as.vector(by_step$anova$Step[-1]), fixed = TRUE)
  expect_equal(fit$order[seq_along(moves)], moves)
  expect_equal(fit$labels[fit$indices], fit$order)
  counts <- sapply(1:2, function(i) {
    order <- fit$labels[fit$split_orders[i, ]]
    fits <- lapply(0:6, function(k) refit(order[seq_len(k)], splits[[i]][[2]]))
    pvalues <- sapply(1:6, function(k) anova(fits[[k]], fits[[k + 1]])[2, "Pr(>F)"])
    expect_equal(fit$split_pvalues[i, ], pvalues, tolerance = 1e-9)
    sapply(1:6, function(k) mean(drop1(fits[[k + 1]], ~., test = "F")[-1, "Pr(>F)"] > 0.5))
  })
  expect_equal(fit$fvr_projected, pmin(1, 2 * rowMeans(counts)))
  expect_equal(fit$fvr, pmin(1, 2 * cumsum(colMeans(fit$split_pvalues > 0.5)) / 1:6))
})

test_that("a factor keeps its baseline where nothing before it is sure to supply one", {
  need_python()
  data <- transform(example_data(), g = rep(c("u", "v"), 60))
  for (formula in c(y ~ 0 + g + f, y ~ b:g + f:g, y ~ a:b + a:f)) {
    fit <- fvr(formula, data, rng = 1)
    alone <- lm(reformulate(fit$order[1], "y", attr(terms(formula), "intercept") == 1), data)
    expect_equal(fit$rsquared[1], 1 - deviance(alone) / sum((data$y - mean(data$y))^2))
  }
})

test_that("set.seed makes a fit repeat, and both interfaces agree", {
  need_python()
  data <- example_data()
  estimates <- function(seed, ...) {
    set.seed(seed)
    tidy(fvr(...))
  }
  expect_identical(estimates(1, y ~ ., data), estimates(1, y ~ ., data, n_jobs = 1))
  expect_false(identical(estimates(1, y ~ ., data), estimates(2, y ~ ., data)))
  expect_equal(estimates(1, y ~ ., data), estimates(1, data[-7], data$y))
  expect_equal(estimates(1, y ~ ., data), estimates(1, data = data, formula = y ~ .))
  unnamed <- fvr(unname(as.matrix(data[1:3])), data$y, max_steps = 2)
  expect_identical(list(unnamed$order[1], unnamed$indices[1]), list("x1", 1L))
})

test_that("NA of every type stays missing", {
  need_python()
  data <- transform(example_data(), f = factor(f))
  for (name in c("a", "count", "flag", "f", "y")) {
    gappy <- data
    gappy[5, name] <- NA
    fit <- fvr(y ~ ., gappy, rng = 1)
    expect_identical(nobs(fit), 119L)
    expect_equal(tidy(fit), tidy(fvr(y ~ ., data, subset = -5, rng = 1)))
    expect_equal(tidy(fit), tidy(fvr(gappy[-7], gappy$y, na.action = na.omit, rng = 1)))
    expect_error(fvr(gappy[-7], gappy$y), paste0(name, "' has a missing value \\(NA\\) in row 5"))
    expect_error(fvr(y ~ ., gappy, na.action = na.pass), "row 5")
  }
  splits <- list(list(1:60, 61:120))
  expect_equal(
    fvr(y ~ ., gappy, splits = splits)$split_pvalues,
    fvr(y ~ ., data[-5, ], splits = list(list(1:59, 60:119)))$split_pvalues
  )
})

test_that("the options reach Python", {
  need_python()
  data <- transform(example_data(), id = rep(1:40, 3))
  fit <- fvr(y ~ ., data, groups = id, test = "bootstrap", lam = "bootstrap", n_splits = 4,
             include = "b", terms = list(pair = c("a", "count")), max_steps = 3)
  expect_identical(fit$labels, c("pair", "b", "c", "f", "flag"))
  expect_identical(dim(fit$split_pvalues), c(4L, 3L))
  expect_length(fit$lam, 3)
  expect_true(all(c("a", "b", "count") %in% names(suppressWarnings(coef(fit, q = 1)))))
  backwards <- fvr(y ~ a + b + c, data, ordering = function(y, x) rev(colnames(x)))
  expect_identical(backwards$order, c("c", "b", "a"))
  expect_error(fvr(y ~ a + b, data, ordering = function(y, x) stop("no luck")), "no luck")
})

test_that("errors and warnings arrive as R's", {
  need_python()
  data <- example_data()
  expect_error(fvr(y ~ ., data, max_steps = 2.5), "^max_steps must be a whole number")
  expect_error(fvr(y ~ ., data, max_steps = NA_integer_), "not NA")
  expect_error(fvr(y ~ ., data, nsplits = 3), "Unknown argument: nsplits")
  expect_error(fvr(y ~ ., data, splits = list(list(0:9, 11:20))), "from 1 to 120")
  expect_error(fvr(y ~ a * b, data, include = "b:a"), "margin")
  expect_error(fvr(y ~ ., transform(data, id = paste0("s", 1:120))), "identifier")
  expect_error(fvr(f ~ ., data), "column of numbers")
  expect_error(fvr(data[1:3], data$y[-1]), "119 rows")
  expect_warning(fvr(y ~ ., data, groups = rep(1:40, 3)), "independent rows")
})

test_that("a missing Python package is reported with the command that installs it", {
  need_python()
  folder <- tempfile()
  dir.create(folder)
  writeLines("raise ImportError('absent')", file.path(folder, "R_compat.py"))
  output <- run_r("fvr::fvr(mpg ~ ., mtcars)", paste0("PYTHONPATH=", folder))
  expect_match(output, "-m pip install .\nOr,", fixed = TRUE)
  writeLines("raise ImportError('absent')", file.path(folder, "pip.py"))
  output <- run_r("fvr::fvr(mpg ~ ., mtcars)", paste0("PYTHONPATH=", folder))
  expect_match(output, "run:\n  python3 -m venv .*RETICULATE_PYTHON")
})

test_that("R's BLAS and Python's work in either order, and give Python's result", {
  need_python()
  fit <- "cat(format(fvr::fvr(mpg ~ ., mtcars, rng = 3)$split_pvalues[7, 1:3], digits = 10))"
  product <- "stopifnot(sum(solve(diag(4))) == 4)"
  file <- tempfile()
  write.csv(mtcars, file, row.names = FALSE)
  code <- "import fvr, pandas, sys; d = pandas.read_csv(sys.argv[1]);"
  code <- paste(code, "print(*fvr.FVR.from_formula('mpg ~ .', d).fit(rng=3).split_pvalues[6, :3])")
  python <- system2(reticulate::py_config()$python, c("-c", shQuote(code), file), TRUE, FALSE)
  for (lines in list(c(product, fit), c(fit, product))) {
    output <- run_r(paste0("options(warn = -1); ", paste(lines, collapse = "; ")))
    expect_equal(scan(text = output, quiet = TRUE), scan(text = python, quiet = TRUE))
  }
})

test_that("integer64 columns are numbers", {
  need_python()
  data <- transform(example_data(), y = round(100 * y + 300 * count), w = 1:3)
  data$count[5] <- NA
  wide <- data
  for (name in c("count", "y", "w")) wide[[name]] <- bit64::as.integer64(data[[name]])
  by_formula <- function(data) fvr_select(y ~ a + f + count + I(count / 7), data, weights = w)
  expect_equal(coef(by_formula(wide)), coef(by_formula(data)))
  expect_equal(predict(by_formula(wide), wide[1:6, ]), predict(by_formula(data), data[1:6, ]))
  by_columns <- function(data) tidy(fvr(data[1:6], data$y, data$w, na.omit, rng = 1))
  expect_equal(by_columns(wide), by_columns(data))
})

test_that("an integer NA sent straight through reticulate is missing", {
  need_python()
  data <- list(y = c(1.2, 1.9, 3.4, 3.8, 5.1, 6.3), a = c(1:3, NA, 5:6))
  python <- reticulate::import("fvr", convert = FALSE)
  expect_error(python$Stepwise$from_formula("y ~ a", data), "'a' has a missing value in row 3")
})
