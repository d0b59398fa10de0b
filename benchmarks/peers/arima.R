# Reads lines of "p d q P D Q s y1 y2 ...". Prints each fit's coefficients, then the seconds taken in all.
cases <- lapply(strsplit(readLines(commandArgs(TRUE)[1]), " "), as.numeric)
fit <- function(case) {
  seasonal <- list(order = case[4:6], period = max(case[7], 1))
  tryCatch(suppressWarnings(coef(arima(case[-(1:7)], case[1:3], seasonal))), error = function(e) numeric())
}
invisible(lapply(head(cases, 2), fit)) # To warm up.
elapsed <- system.time(results <- lapply(cases, fit))[["elapsed"]]
for (result in results) cat(sprintf("%.17g", result), "\n")
cat(elapsed, "\n")
