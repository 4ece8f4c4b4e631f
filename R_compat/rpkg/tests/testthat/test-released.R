released <- readRDS(test_path("released-0.1.0.rds"))

test_that("functions keep their arguments, positions and defaults", {
  interface <- released_interface()
  for (name in names(released$interface)) {
    then <- released$interface[[name]]
    positional <- seq_len(match("...", c(names(then), "...")) - 1)
    expect_identical(interface[[name]][positional], then[positional], label = name)
    expect_identical(interface[[name]][names(then)], then, label = name)
  }
})

test_that("seeded fits give the released answers", {
  need_python()
  expect_equal(lapply(released_fits(), released_answers), released$answers)
})

test_that("released fits open whole", {
  expect_equal(lapply(released$fits, released_answers), released$answers)
})
