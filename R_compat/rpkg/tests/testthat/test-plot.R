long_names <- sprintf("serum_measurement_taken_at_visit_%d_in_milligrams_per_decilitre", 0:9)

# The stored fit, with other names and as many steps.
renamed_fit <- function(names) {
  fit <- readRDS(testthat::test_path("fit-format-1.rds"))
  fit$order <- names
  fit$fvr <- fit$fvr_projected <- pmax(0, 1 - 6 / seq_along(names))
  fit$fvr_se <- fit$fvr_projected_se <- rep(0.2, length(names))
  fit
}

# The boxes (left, right, bottom, top) in inches of the axes and of the legend's and key's text.
geometry_of <- function(fit, panels = c(1, 1), size = c(7, 4.6)) {
  found <- new.env()
  box <- function(x, y) c(grconvertX(x, to = "inches"), grconvertY(y, to = "inches"))
  recorders <- list(
    polygon = function(at) found$bands <- c(found$bands, at$y),
    text.default = function(at) {
      width <- strwidth(at$labels, cex = at$cex)
      height <- strheight("M", cex = at$cex)
      around <- function(x, y, width) box(x + (0:1 - at$adj[1]) * width, y + (0:1 - 0.5) * height)
      found$texts <- c(found$texts, setNames(Map(around, at$x, at$y, width), at$labels))
      found$axes <- box(par("usr")[1:2], par("usr")[3:4])
    }
  )
  for (name in names(recorders)) {
    record <- bquote(.(recorders[[name]])(environment()))
    suppressMessages(trace(name, record, print = FALSE, where = asNamespace("graphics")))
  }
  pdf(NULL, size[1], size[2])
  on.exit({
    dev.off()
    for (name in names(recorders)) suppressMessages(untrace(name, where = asNamespace("graphics")))
  })
  par(mfrow = panels)
  before <- par("mar")
  plot(fit)
  testthat::expect_identical(par("mar"), before)
  found$figure <- rep(size, each = 2) * par("fig")
  as.list(found)
}

expect_tidy <- function(found) {
  boxes <- do.call(rbind, c(found["axes"], found$texts[nzchar(names(found$texts))]))
  testthat::expect_match(rownames(boxes), "^Target q", all = FALSE)
  meets <- outer(boxes[, 1], boxes[, 2], "<") & outer(boxes[, 3], boxes[, 4], "<")
  testthat::expect_identical(sum(meets & t(meets)), nrow(boxes))
  testthat::expect_true(all(t(boxes[, c(1, 3)]) >= found$figure[c(1, 3)] - 0.05))
  testthat::expect_true(all(t(boxes[, c(2, 4)]) <= found$figure[c(2, 4)] + 0.05))
}

test_that("the legend and the names cover nothing, and bands stay within 0 and 1", {
  for (names in list(letters[1:10], long_names, paste0("$gene_<", 1:100))) {
    found <- geometry_of(renamed_fit(names))
    expect_tidy(found)
    expect_gt(diff(found$axes[3:4]), 0.6 * 4.6)
    expect_identical(min(found$bands), 0)
    expect_lte(max(found$bands), 1)
    expect_tidy(geometry_of(renamed_fit(names), c(2, 2), c(9, 7)))
  }
})

test_that("a key names just the chosen terms, and long names whole", {
  shown <- names(geometry_of(renamed_fit(paste0("gene_", 1:100)))$texts)
  expect_identical(grep("gene", shown, value = TRUE), paste0("gene_", 1:6))
  shown <- paste(names(geometry_of(renamed_fit(long_names))$texts), collapse = "")
  expect_match(shown, paste(long_names[1:6], collapse = ""), fixed = TRUE)
})

test_that("a selection with long names is tidy too", {
  need_python()
  x <- setNames(mtcars[-1], long_names)
  for (q in c(0, 0.5)) expect_tidy(geometry_of(fvr_select(x, mtcars$mpg, q)))
})
