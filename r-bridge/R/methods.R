#' R's usual methods for a fit
#'
#' `coef()`, `vcov()` and `confint()` have log theta0 first. `logLik()` leaves out the multinomial constant, and
#' `nobs()` counts units. `fitted()` and `residuals()` have an entry per cell. `tidy()` and `glance()` need the
#' generics or broom package.
#'
#' @name ssalt_methods
#' @param object,x An [ssalt_fit()].
#' @param use_stress,mission_time Add the lives at that stress, and the reliability at that time.
#' @param level,conf.level The confidence level.
#' @param method `"transformed"`, `"direct"`, `"profile"` or `"bootstrap"`.
#' @param side,resamples,rng As in [ssalt_mean_life()].
#' @param parm The parameters, by name or number.
#' @param scale `"coef"`, or `"theta"` for theta0 itself.
#' @param newdata A data frame with a column per stress, and `time` or `q` where `type` needs it.
#' @param stress,time,q The same, as vectors.
#' @param type For `predict()`, what to estimate. For `residuals()`, `"standardised"` or `"response"`.
#' @param nsim,seed The number of tests to draw, and a seed for [set.seed()].
#' @param conf.int Whether to add confidence limits.
#' @param ... For `predict()`, the options of [ssalt_mean_life()].
#' @return What each generic usually returns. `simulate()` gives a column per test, and a row per count.
#' @examples
#' fit <- ssalt_fit(ssalt_light_bulbs(), beta = 0)
#' confint(fit)
#' AIC(fit)
#' predict(fit, stress = 2, type = "mean_life")
#' predict(fit, data.frame(stress = 2, time = c(50, 100)), type = "reliability")
#' cbind(fitted(fit), residuals(fit))
#' simulate(fit, nsim = 2, seed = 1)
NULL

#' @export
print.ssalt_fit <- function(x, ...) print_from_python(x)

#' @rdname ssalt_methods
#' @export
summary.ssalt_fit <- function(object, use_stress = NULL, mission_time = NULL, level = 0.95, method = "transformed",
                              ...) {
  chkDots(...)
  python("fit.summary", list(
    fit = object, use_stress = use_stress, mission_time = mission_time, level = level, method = method
  ))
}

#' @importFrom stats coef confint fitted logLik nobs predict residuals simulate vcov
#' @export
coef.ssalt_fit <- function(object, ...) object$coef

#' @export
vcov.ssalt_fit <- function(object, ...) object$cov

#' @export
nobs.ssalt_fit <- function(object, ...) object$units

#' @export
logLik.ssalt_fit <- function(object, ...) {
  structure(object$loglik, df = object$df, nobs = object$units, class = "logLik")
}

#' @rdname ssalt_methods
#' @export
confint.ssalt_fit <- function(object, parm, level = 0.95, scale = "coef", method = "direct", side = "two-sided",
                              resamples = 1999, rng = NULL, ...) {
  chkDots(...)
  limits <- python("fit.confint", list(
    fit = lean(object, any(method %in% c("profile", "bootstrap"))), level = level, scale = scale, method = method,
    side = side, resamples = resamples, rng = seed(rng, identical(method, "bootstrap"))
  ))
  terms <- if (is.matrix(object$coef)) colnames(object$coef) else names(object$coef)
  if (scale == "theta") terms[1] <- "theta0"
  below <- switch(side, "two-sided" = (1 - level) / 2, lower = 1 - level, upper = 0)
  labels <- list(terms, paste(format(100 * c(below, below + level), trim = TRUE, digits = 4), "%"))
  if (missing(parm)) parm <- terms
  if (is.matrix(limits)) {
    structure(limits, dimnames = labels)[parm, , drop = FALSE]
  } else {
    structure(limits, dimnames = c(list(NULL), labels))[, parm, , drop = FALSE]
  }
}

# Of a fit, a batch or a list of designs; NULL for anything else, which Python then refuses.
first_design <- function(x) {
  if (inherits(x, "ssalt_fit")) x <- x$tests[[1]]$design
  if (inherits(x, "ssalt_batch")) x <- x$settings$design
  if (is.list(x) && length(x) && !inherits(x, "ssalt_design")) x <- x[[1]]
  if (inherits(x, "ssalt_design")) x
}

#' @rdname ssalt_methods
#' @export
predict.ssalt_fit <- function(object, newdata = NULL, type = c("mean_life", "quantile", "reliability"), stress = NULL,
                              time = NULL, q = 0.1, ...) {
  if (!is.null(newdata)) {
    columns <- if ("stress" %in% names(newdata)) "stress" else first_design(object)$stress_names
    if (!is.data.frame(newdata) || !all(columns %in% names(newdata)) || !is.null(stress)) {
      fail(
        paste("newdata must be a data frame with the columns", toString(columns), "and comes instead of stress"),
        "ssalt_input_error", sys.call()
      )
    }
    stress <- if (length(columns) == 1) newdata[[columns]] else newdata[columns]
    if ("time" %in% names(newdata)) time <- newdata[["time"]]
    if ("q" %in% names(newdata)) q <- newdata[["q"]]
  }
  switch(match.arg(type),
    mean_life = ssalt_mean_life(object, stress, ...),
    quantile = ssalt_quantile(object, q, stress, ...),
    reliability = ssalt_reliability(object, time, stress, ...)
  )
}

cell_values <- function(fit, values) {
  table <- ssalt_goodness_of_fit(fit, "chi-square")$table
  stats::setNames(values(table), if (is.null(table$group)) table$cell else paste0(table$group, ": ", table$cell))
}

#' @export
fitted.ssalt_fit <- function(object, ...) cell_values(object, function(table) table$expected)

#' @rdname ssalt_methods
#' @export
residuals.ssalt_fit <- function(object, type = c("standardised", "response"), ...) {
  raw <- match.arg(type) == "response"
  cell_values(object, function(table) if (raw) table$observed - table$expected else table$residual)
}

#' @rdname ssalt_methods
#' @export
simulate.ssalt_fit <- function(object, nsim = 1, seed = NULL, ...) {
  if (!is.null(seed)) {
    state <- get0(".Random.seed", globalenv())
    on.exit(if (!is.null(state)) assign(".Random.seed", state, globalenv())) # nolint: object_name_linter.
    set.seed(seed)
  }
  each <- function(field) lapply(object$tests, `[[`, field)
  counts <- ssalt_simulate(each("design"), object$theta, unlist(each("units")), nsim,
    distribution = object$distribution, relation = object$relation, withdrawn = each("withdrawn")
  )
  structure(as.data.frame(t(counts)), names = paste0("sim_", seq_len(nsim)), seed = seed)
}

#' @rdname ssalt_methods
#' @exportS3Method generics::tidy
tidy.ssalt_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name_linter.
  table <- data.frame(term = names(x$coef), estimate = unname(x$coef), std.error = unname(x$se))
  table[c("statistic", "p.value")] <- NA_real_
  # Only a slope can be tested against zero.
  for (k in which(startsWith(table$term, "theta") & x$se > 0)) {
    test <- ssalt_z_test(x, as.numeric(seq_along(x$coef) == k))
    table[k, c("statistic", "p.value")] <- c(test$statistic, test$p.value)
  }
  if (conf.int) table[c("conf.low", "conf.high")] <- unname(confint(x, level = conf.level))
  table
}

#' @exportS3Method generics::glance
glance.ssalt_fit <- function(x, ...) { # nolint: object_name_linter.
  data.frame(
    distribution = x$distribution, beta = x$beta, loss = x$loss, logLik = x$loglik, AIC = stats::AIC(x),
    BIC = stats::BIC(x), nobs = x$units
  )
}

#' @export
coef.ssalt_batch <- coef.ssalt_fit

#' @export
vcov.ssalt_batch <- vcov.ssalt_fit

#' @export
confint.ssalt_batch <- confint.ssalt_fit

#' @export
predict.ssalt_batch <- predict.ssalt_fit

#' @export
as.data.frame.ssalt_batch <- function(x, ...) {
  errors <- x$se
  colnames(errors) <- paste0("se_", colnames(errors))
  data.frame(x$coef, errors, beta = x$beta, status = x$status)
}

#' @export
print.ssalt_batch <- function(x, ...) {
  tally <- table(droplevels(x$status))
  writeLines(paste0(length(x$ok), " fits: ", toString(paste(tally, names(tally)))))
  print(utils::head(as.data.frame(x)))
  invisible(x)
}
