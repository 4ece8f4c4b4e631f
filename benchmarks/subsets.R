# Times leaps' exhaustive search of all sizes, and prints the CPU seconds and the subsets as JSON.
# Arguments: a folder that holds x and y, and the number of rows.

arguments <- commandArgs(trailingOnly = TRUE)
read_matrix <- function(name) {
  path <- file.path(arguments[1], name)
  matrix(readBin(path, "double", file.size(path) / 8), as.numeric(arguments[2]))
}
x <- read_matrix("x")
y <- drop(read_matrix("y"))
colnames(x) <- paste0("x", seq_len(ncol(x)))
invisible(loadNamespace("leaps"))

seconds <- numeric()
while (sum(seconds) < 1) {
  spent <- system.time(fit <- leaps::regsubsets(x, y, nvmax = ncol(x), really.big = TRUE), FALSE)
  seconds <- c(seconds, spent[["user.self"]] + spent[["sys.self"]])
}
chosen <- summary(fit)$which[, colnames(x)]
subsets <- lapply(seq_len(nrow(chosen)), function(size) colnames(x)[chosen[size, ]])
cat(jsonlite::toJSON(list(seconds = min(seconds), subsets = subsets)))
