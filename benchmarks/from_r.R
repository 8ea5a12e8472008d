# Prints the median time of a million-row batch, and its first slope. from_r.py runs it.
library(ssalt)

design <- ssalt_design(c(35, 45), 25, c(10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70))
counts <- ssalt_simulate(design, c(0.003, 0.03), units = 180, size = 1e6, rng = 0)
times <- replicate(5, system.time(ssalt_fit_many(design, counts))[["elapsed"]])
cat(median(times), sprintf("%.17g", coef(ssalt_fit_many(design, counts))[1, 2]), "\n")
