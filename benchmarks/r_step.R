# Times step on the data in a folder, and prints the processor seconds and the moves as JSON.
# Arguments: folder, family, rows, and the most moves to make.

arguments <- commandArgs(trailingOnly = TRUE)
read_matrix <- function(name) {
  path <- file.path(arguments[1], name)
  matrix(readBin(path, "double", file.size(path) / 8), as.numeric(arguments[3]))
}
x <- read_matrix("x")
colnames(x) <- paste0("x", seq_len(ncol(x)))
data <- data.frame(x, y = drop(read_matrix("y")), event = drop(read_matrix("event")))
family <- arguments[2]
library(survival)

times <- system.time({
  start <- if (family == "cox") coxph(Surv(y, event) ~ 1, data) else glm(y ~ 1, family, data)
  fit <- step(start, reformulate(colnames(x)), steps = as.numeric(arguments[4]), trace = 0)
})
seconds <- times[["user.self"]] + times[["sys.self"]]
cat(jsonlite::toJSON(list(seconds = seconds, moves = as.vector(fit$anova$Step)[-1])))
