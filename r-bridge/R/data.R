#' Describe a life test
#'
#' `ssalt_design()` is the plan, and `ssalt_life_test()` what one group of units did under it.
#' `ssalt_life_test_from_times()` bins exact failure times.
#'
#' @param stress The levels in the order applied; for several stresses a matrix with a row per level.
#' @param change_times When each level gives way to the next.
#' @param inspections Increasing times at which failures are counted.
#' @param stress_names A label per stress.
#' @param design An `ssalt_design`.
#' @param failures Units that failed since the previous inspection.
#' @param times Exact failure times. One at an inspection belongs to the interval that ends there.
#' @param units Units at the start.
#' @param withdrawn Working units taken off test at each inspection.
#' @param name A label for the group.
#' @return A list of class `ssalt_design` or `ssalt_life_test`. `as.data.frame()` gives a test in the file layout.
#' @examples
#' design <- ssalt_design(stress = c(2.25, 2.44), change_times = 96, inspections = c(25, 50, 96, 110, 120, 140))
#' ssalt_life_test(design, failures = c(8, 13, 13, 6, 4, 9), units = 64)
#' ssalt_life_test_from_times(design, times = c(12, 96, 101, 133), units = 10)
#' @export
ssalt_design <- function(stress, change_times = NULL, inspections = NULL, stress_names = colnames(stress)) {
  forward("design")
}

#' @rdname ssalt_design
#' @export
ssalt_life_test <- function(design, failures, units, withdrawn = NULL, name = NULL) forward("life_test")

#' @rdname ssalt_design
#' @export
ssalt_life_test_from_times <- function(design, times, units, withdrawn = NULL, name = NULL) {
  forward("life_test_from_times")
}

#' Read a test from a file or a data frame
#'
#' The usual layout has a row per inspection: `time`, `stress`, `failures`, `removed` and perhaps `group`. Start, end
#' and count tables, one-shot tables and lists of exact times are recognised too.
#'
#' @param source The path of a CSV, TSV or xlsx file, or a data frame.
#' @param units Units at the start, where the table lacks the survivors: one number, or one per group.
#' @param columns Headers by role, as in `c(time = "Hours")` or `list(stress = c("Temp", "Volts"))`.
#' @param design An [ssalt_design()], for exact failure times or a change of stress between inspections.
#' @param profile `"steps"` or `"constant"`, where the table does not show whether units went through all stresses.
#' @param sheet,decimal,encoding The worksheet's name, the decimal mark and the text encoding.
#' @return An `ssalt_life_test`, or a list of them for several groups.
#' @examples
#' ssalt_read(data.frame(time = c(10, 20), stress = c(1, 2), failures = c(3, 5), removed = c(0, 12)))
#' @export
ssalt_read <- function(source, units = NULL, columns = NULL, design = NULL, profile = NULL, sheet = NULL,
                       decimal = NULL, encoding = NULL) {
  if (!is.null(columns)) columns <- as.list(columns)
  if (!is.null(names(units))) units <- as.list(units)
  forward("read")
}

#' The paper's data sets
#'
#' Light bulbs at 2.25 V and 2.44 V (Zhu 2010), for use at 2 V; electronic components at 100 and 150 degrees Celsius
#' (Wang and Fei 2003), for use at 25. Both are binned as by Balakrishnan, Castilla, Jaenada and Pardo.
#'
#' @return An `ssalt_life_test`.
#' @examples
#' ssalt_light_bulbs()
#' @export
ssalt_light_bulbs <- function() forward("light_bulbs")

#' @rdname ssalt_light_bulbs
#' @export
ssalt_electronic_components <- function() forward("electronic_components")

print_from_python <- function(x, ...) {
  writeLines(python("text", list(x = x)))
  invisible(x)
}

#' @export
print.ssalt_design <- print_from_python

#' @export
print.ssalt_life_test <- print_from_python

#' @export
print.ssalt_result <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @export
as.data.frame.ssalt_life_test <- function(x, ...) list2DF(python("columns", list(x = x)))
