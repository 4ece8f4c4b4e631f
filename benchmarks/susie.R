# Writes susieR's genotypes to the file x in a folder. If the folder holds responses, in y, it
# prints susie's sets for each of them as JSON instead, with the variants numbered from 0.

folder <- commandArgs(trailingOnly = TRUE)[1]
loaded <- new.env()
data("N3finemapping", package = "susieR", envir = loaded)
x <- loaded$N3finemapping$X
responses <- file.path(folder, "y")
if (!file.exists(responses)) {
  writeBin(as.vector(x), file.path(folder, "x"))
  quit()
}

invisible(loadNamespace("susieR"))
y <- matrix(readBin(responses, "double", file.size(responses) / 8), nrow(x))
answers <- lapply(seq_len(ncol(y)), function(i) {
  seconds <- system.time(fit <- suppressMessages(susieR::susie(x, y[, i])), FALSE)[["elapsed"]]
  list(sets = unname(lapply(fit$sets$cs, `-`, 1)), seconds = seconds)
})
cat(jsonlite::toJSON(answers))
