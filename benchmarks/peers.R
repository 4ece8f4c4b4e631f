# Times one R peer on the data in a folder, and prints the seconds and the orders as JSON.
# Arguments: folder, task, rows, steps, and the seconds after which no further split begins.

arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.numeric(arguments[3:5])
read_matrix <- function(name) {
  path <- file.path(arguments[1], name)
  matrix(readBin(path, "double", file.size(path) / 8), numbers[1])
}
x <- read_matrix("x")
y <- drop(read_matrix("y"))
colnames(x) <- paste0("x", seq_len(ncol(x)))
steps <- numbers[2]
invisible(loadNamespace("leaps"))

forward <- function(rows) {
  fit <- leaps::regsubsets(x[rows, ], y[rows], nvmax = steps, method = "forward")
  fit$vorder[1 + seq_len(steps)] - 1
}

by_split <- function(train) {
  started <- Sys.time()
  orders <- list()
  for (i in seq_len(ncol(train))) {
    orders[[i]] <- forward(train[, i])
    fit <- lm.fit(cbind(1, x[!train[, i], orders[[i]]]), y[!train[, i]])
    squares <- fit$effects[1 + seq_len(steps)]^2
    df <- sum(!train[, i]) - 1 - seq_len(steps)
    left <- sum(fit$residuals^2) + rev(cumsum(rev(squares))) - squares
    pf(squares * df / left, 1, df, lower.tail = FALSE)
    if (difftime(Sys.time(), started, units = "secs") > numbers[3]) break
  }
  orders
}

lasso <- function(family) {
  if (family == "cox") colnames(y) <- c("time", "status")
  max(glmnet::glmnet(x, y, family, dfmax = steps)$df)
}

cross_validated_lasso <- function(family) {
  if (family == "cox") colnames(y) <- c("time", "status")
  fit <- glmnet::cv.glmnet(x, y, family = family, dfmax = steps)
  fit$nzero[[fit$index[1]]]
}

search_by_aic <- function(family) {
  start <- switch(family,
    gaussian = lm(y ~ 1, data),
    cox = survival::coxph(survival::Surv(y[, 1], y[, 2]) ~ 1, data),
    glm(y ~ 1, family, data)
  )
  as.vector(step(start, reformulate(colnames(x)), trace = 0)$anova$Step)
}

if (grepl("glmnet", arguments[2]) && !requireNamespace("glmnet", quietly = TRUE)) {
  cat('{"seconds": [NaN], "answer": null}')
  quit()
}
data <- if (startsWith(arguments[2], "step")) data.frame(x)
train <- if (arguments[2] == "splits") read_matrix("train") == 1
task <- function() {
  family <- sub(".*-", "", arguments[2])
  switch(sub("-.*", "", arguments[2]),
    path = forward(seq_along(y)),
    splits = by_split(train),
    step = search_by_aic(family),
    glmnet = lasso(family),
    cv.glmnet = cross_validated_lasso(family)
  )
}

seconds <- numeric()
while (sum(seconds) < 3) seconds <- c(seconds, system.time(answer <- task(), FALSE)[["elapsed"]])
cat(jsonlite::toJSON(list(seconds = min(seconds), answer = answer)))
