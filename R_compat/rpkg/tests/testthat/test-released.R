files <- list.files(test_path(), "^released-.*[.]rds$", full.names = TRUE)
releases <- lapply(setNames(files, basename(files)), readRDS)
# The first release had neither fvr_select() nor families.
with_choices <- Filter(function(released) "choices" %in% names(released), releases)

test_that("every release is read", {
  expect_true("released-0.1.0.rds" %in% names(releases))
  expect_true("released-dc47790.rds" %in% names(with_choices))
})

test_that("functions keep their arguments, positions and defaults", {
  interface <- released_interface()
  for (released in releases) {
    for (name in names(released$interface)) {
      then <- released$interface[[name]]
      positional <- seq_len(match("...", c(names(then), "...")) - 1)
      expect_identical(interface[[name]][positional], then[positional], label = name)
      expect_identical(interface[[name]][names(then)], then, label = name)
    }
  }
})

test_that("seeded fits give the released answers", {
  need_python()
  answers <- lapply(released_fits(), released_answers)
  for (released in releases) expect_equal(answers, released$answers)
  answers <- released_choice_answers(released_choices())
  for (released in with_choices) expect_equal(answers, released$choice_answers)
})

test_that("released fits open whole", {
  for (released in releases) {
    expect_equal(lapply(released$fits, released_answers), released$answers)
  }
  for (released in with_choices) {
    expect_equal(released_choice_answers(released$choices), released$choice_answers)
  }
})

test_that("released selections print, plot and update", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (released in with_choices) {
    for (fit in released$choices$selections) {
      expect_output(print(fit), "Estimated FVR")
      expect_output(print(summary(fit)), "Pr\\(")
      expect_identical(plot(fit), fit)
      expect_equal(fvr_table(fit)$coef, unname(estimable(fit)))
      expect_equal(coef(update(fit)), coef(fit))
    }
  }
})
