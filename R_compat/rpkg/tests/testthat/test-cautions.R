printed <- function(x) gsub("\\s+", " ", paste(capture.output(print(x)), collapse = " "))

test_that("tame rows get no caution, and the numbers are explained", {
  need_python()
  fit <- fvr_select(y ~ . + I(a^2), example_data())
  expect_identical(fit$cautions, character())
  expect_match(printed(fit), "not a probability")
  expect_match(printed(fit), "On the forward path, AIC would keep")
})

test_that("a term that rests on one row is named with that row", {
  need_python()
  data <- example_data()
  rownames(data) <- paste("town", seq_len(nrow(data)))
  data[3, "c"] <- NA
  data[7, c("b", "y")] <- c(30, 200)
  expect_match(printed(fvr_select(y ~ ., data)), "b looks strong.* rests on row 'town 7'")
  rownames(data) <- NULL
  expect_match(printed(summary(fvr_select(y ~ ., data))), "rests on row 7[:,]")
})

test_that("lost rows, neighbours and exact fits are pointed out", {
  need_python()
  expect_match(
    printed(fvr_select(Temp ~ ., airquality)),
    "cost 42 of the 153 rows \\(27%\\), most of all in Ozone \\(37\\) and Solar.R \\(7\\)"
  )
  expect_match(printed(fvr_select(weight ~ Time + Diet, ChickWeight)), "Neighbouring residuals")
  data <- example_data()
  expect_match(printed(fvr_select(I(a - b) ~ a + c + I(2 * b), data)), "The fit is exact")
  data$b[1:70] <- NA
  expect_warning(fvr_select(y ~ ., data), "most of all in b \\(70\\).* na.action = \"impute\"")
  expect_warning(fvr_select(data[1:3], data$y, na.action = na.omit), "most of all in b")
})

test_that("a stand-in that fits clearly better is marked", {
  need_python()
  set.seed(2)
  data <- data.frame(a = rnorm(300), b = rnorm(300))
  data$proxy <- data$a + 0.5 * data$b + rnorm(300, sd = 0.3)
  data$y <- data$a + data$b + rnorm(300)
  fit <- suppressWarnings(fvr_select(y ~ ., data, max_steps = 2))
  expect_lt(coef(summary(lm(y ~ ., data)))["a", 4], 0.01)
  expect_identical(fit$better_stand_ins$proxy, "a")
  expect_match(printed(fit), "a\\* .* \\* This stand-in fits clearly better")
})
