# Impute a CSV file by mice, and replace it by the long table of the imputations.
# Arguments: the file, the number of imputations, the seed, and the names of any factors.
# The columns y0 and y1 together are a survival time and its event. It prints the seconds taken.
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])
data[arguments[-(1:3)]] <- lapply(data[arguments[-(1:3)]], factor)
if ("y1" %in% names(data)) data$y0 <- mice::nelsonaalen(data, "y0", "y1")
invisible(loadNamespace("mice"))
seconds <- system.time(
  made <- suppressWarnings(
    mice::mice(data, as.integer(arguments[2]), seed = as.integer(arguments[3]), printFlag = FALSE)
  )
)[["elapsed"]]
write.csv(mice::complete(made, "long"), arguments[1], row.names = FALSE)
cat(seconds, "\n")
