shared_distributions <- c("exponential", "weibull", "lognormal", "loglogistic")

# A start/end/count table. A unit that still worked keeps its own time, which is made an inspection of its group.
binned <- function(time, failed, stress, inspections) {
  rows <- lapply(split(data.frame(time, failed, stress), stress), function(group) {
    ends <- group$time[group$failed == 0]
    edges <- sort(unique(c(0, inspections[inspections <= max(group$time, ends) * 4], ends)))
    cell <- findInterval(group$time, edges, left.open = TRUE)
    data.frame(
      start = ifelse(group$failed == 1, edges[cell], group$time),
      end = ifelse(group$failed == 1, edges[cell + 1], Inf), stress = group$stress, count = 1
    )
  })
  stats::aggregate(count ~ start + end + stress, do.call(rbind, rows), sum)
}

survreg_cases <- function() {
  sets <- new.env()
  utils::data("reliability", package = "survival", envir = sets)
  list(
    imotor = list(
      table = binned(sets$imotor$time, sets$imotor$status, sets$imotor$temp, 250 * 2^(0:6)),
      relation = "arrhenius-celsius", x = function(stress) -11604.518 / (stress + 273.15)
    ),
    ifluid = list(
      table = binned(sets$ifluid$time, 1, sets$ifluid$voltage, 0.5 * 3^(0:9)), relation = "power", x = log
    )
  )
}

# survreg models log time, so its coefficients are minus those of the log rate.
survreg_reference <- function(case, distribution) {
  table <- case$table
  outcome <- survival::Surv(ifelse(table$start > 0, table$start, NA), ifelse(is.finite(table$end), table$end, NA),
    type = "interval2"
  )
  fit <- survival::survreg(outcome ~ x, list(outcome = outcome, x = case$x(table$stress)),
    weights = table$count, dist = distribution, control = survival::survreg.control(rel.tolerance = 1e-13)
  )
  shape <- switch(distribution, exponential = NA, lognormal = fit$scale, 1 / fit$scale)
  c(log_theta0 = -coef(fit)[[1]], theta1 = -coef(fit)[[2]], shape = shape, loglik = fit$loglik[2])
}
