library(testthat)
library(ssalt)

results <- as.data.frame(test_check("ssalt"))
stopifnot("a skipped test counts as a failure" = !any(results$skipped))
