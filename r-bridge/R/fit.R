#' Fit a life test
#'
#' The minimum density power divergence estimate. The failure rate at stress x is `theta0 * exp(theta1 * x)`.
#'
#' @param test An [ssalt_life_test()], a list of them, or a data frame as [ssalt_read()] takes it.
#' @param beta 0 gives the MLE, and more resists outlying inspections. Or `"iterated"`, `"one-step"` or `"adaptive"`.
#' @param distribution `"exponential"`, `"weibull"`, `"lognormal"`, `"gamma"` or `"loglogistic"`.
#' @param relation `"loglinear"`, `"power"`, `"arrhenius-celsius"` or `"arrhenius-kelvin"`; one per stress.
#' @param constraint `list(M, d)`, for the estimate restricted to `t(M) %*% theta == d`.
#' @return A plain list of class `ssalt_fit`, with `coef`, `cov`, `se`, `theta`, `theta_cov`, `beta`, `loss` and
#'   `loglik`. See [ssalt_methods] for what to do with it.
#' @examples
#' fit <- ssalt_fit(ssalt_light_bulbs(), beta = 0.5)
#' summary(fit, use_stress = 2)
#' @export
ssalt_fit <- function(test, beta = 0.5, distribution = "exponential", relation = "loglinear", constraint = NULL) {
  forward("fit")
}

#' Fit many tests of one design
#'
#' @inheritParams ssalt_fit
#' @inheritParams ssalt_tune_beta
#' @param design An [ssalt_design()], or a list of them whose columns stand side by side.
#' @param counts A matrix with a row per test: the failures at each inspection, then the survivors.
#' @param beta One number, one per row, or the name of a rule that chooses it for each row.
#' @param threads By default, all the processors that R may use.
#' @param units,withdrawn Units in each group, and withdrawals at each inspection (a list for several groups).
#'   `units` is needed only with `withdrawn`.
#' @param client The address of a Dask scheduler that is to do the work.
#' @return A list of class `ssalt_batch`, with `coef`, `se`, `cov`, `beta`, `ok` and `status`. A row with no estimate
#'   is `NaN`. The functions in [ssalt_mean_life()] and [ssalt_z_test()] take it, as do `as.data.frame()`, `coef()`,
#'   `vcov()`, `confint()` and `predict()`.
#' @examples
#' design <- ssalt_design(c(35, 45), 25, c(10, 20, 25, 40, 70))
#' fits <- ssalt_fit_many(design, ssalt_simulate(design, c(0.003, 0.03), units = 180, size = 1000))
#' colMeans(coef(fits))
#' @export
ssalt_fit_many <- function(design, counts, beta = 0.5, threads = NULL, distribution = "exponential",
                           relation = "loglinear", constraint = NULL, units = NULL, withdrawn = NULL, pilot = 0.5,
                           grid = NULL, tolerance = 0.001, client = NULL) {
  batch <- forward("fit_many")
  batch$counts <- counts
  batch$settings <- list(
    design = if (inherits(design, "ssalt_design")) design else unname(design),
    units = units, withdrawn = unname(withdrawn), distribution = distribution, relation = relation,
    constraint = if (setequal(names(constraint), c("M", "d"))) unname(constraint[c("M", "d")]) else unname(constraint)
  )
  batch
}

# What of a batch inference needs: its counts only for the methods that refit.
lean <- function(fit, refits) {
  if (!inherits(fit, "ssalt_batch")) {
    return(fit)
  }
  structure(unclass(fit)[c("coef", "cov", "beta", "threads", "settings", if (refits) "counts")], class = class(fit))
}

#' Choose beta from the data
#'
#' @inheritParams ssalt_fit
#' @param method `"iterated"` is the paper's rule and `"one-step"` its first step; both depend on the units.
#'   `"adaptive"` is this project's own unit-free rule.
#' @param pilot The beta of the first pilot.
#' @param grid The candidates; by default 100 points from 0 to 1, or 21 for `"adaptive"`.
#' @param tolerance The iteration stops when theta moves by less.
#' @return A list with the chosen `beta`, its `fit`, and a `table` of the criterion along the grid.
#' @examples
#' ssalt_tune_beta(ssalt_light_bulbs())$beta
#' @export
ssalt_tune_beta <- function(test, method = "iterated", pilot = 0.5, grid = NULL, tolerance = 0.001,
                            distribution = "exponential", relation = "loglinear", constraint = NULL) {
  forward("tune_beta")
}

#' Compare distributions
#'
#' @inheritParams ssalt_fit
#' @param beta The tuning parameter of the losses. AIC is always that of the MLE.
#' @param distributions Those to fit.
#' @return A data frame, lowest AIC first, with the fits in its attribute `"fits"`.
#' @examples
#' ssalt_compare_distributions(ssalt_light_bulbs())
#' @export
ssalt_compare_distributions <- function(test, beta = 0.5,
                                        distributions = c(
                                          "exponential", "weibull", "lognormal", "gamma", "loglogistic"
                                        ),
                                        relation = "loglinear") {
  forward("compare_distributions")
}

#' Save, load and report a fit
#'
#' `ssalt_save()` writes the versioned JSON that Python reads too; `saveRDS()` also works. `ssalt_report()` writes
#' one self-contained HTML page.
#'
#' @inheritParams ssalt_methods
#' @param fit An [ssalt_fit()].
#' @param path The file.
#' @param level The confidence level.
#' @return `ssalt_load()` returns the fit, and the others `path`, invisibly.
#' @examples
#' path <- ssalt_save(ssalt_fit(ssalt_light_bulbs()), tempfile(fileext = ".json"))
#' ssalt_load(path)
#' @export
ssalt_save <- function(fit, path) {
  forward("fit.save")
  invisible(path)
}

#' @rdname ssalt_save
#' @export
ssalt_load <- function(path) forward("load")

#' @rdname ssalt_save
#' @export
ssalt_report <- function(fit, path, use_stress = NULL, mission_time = NULL, level = 0.95, method = "transformed") {
  forward("fit.report")
  invisible(path)
}
