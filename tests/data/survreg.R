# Writes the reference fits. Run in this folder: Rscript survreg.R
source("../../r-bridge/tests/testthat/helper-survreg.R")

cases <- survreg_cases()
write.csv(do.call(rbind, lapply(names(cases), function(name) cbind(data = name, cases[[name]]$table))),
  "survreg_data.csv",
  row.names = FALSE, quote = FALSE
)
grid <- expand.grid(data = names(cases), distribution = shared_distributions, stringsAsFactors = FALSE)
fits <- t(mapply(function(name, law) survreg_reference(cases[[name]], law), grid$data, grid$distribution))
write.csv(cbind(grid, fits), "survreg_fits.csv", row.names = FALSE, quote = FALSE, na = "")
