# The two data sets, from fit to life at use stress.
# Run: ssalt r examples/analysis.R   or   Rscript examples/analysis.R
library(ssalt)

bulbs <- ssalt_fit(ssalt_light_bulbs(), beta = "iterated")
summary(bulbs, use_stress = 2, mission_time = 50)
ssalt_z_test(bulbs, m = c(0, 1), d = 0)

components <- ssalt_electronic_components()
ssalt_compare_distributions(components, relation = "arrhenius-celsius")
fit <- ssalt_fit(components, beta = 0.5, relation = "arrhenius-celsius")
confint(fit)
predict(fit, stress = 25, type = "quantile", q = 0.1, method = "profile")
