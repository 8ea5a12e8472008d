test_that("doubles cross exactly, and large counts whole", {
  times <- c(5e-324, 0.1 + 0.2, pi, 1 / 3 + 1e15)
  expect_identical(ssalt_design(1 / 3, inspections = times)$inspections, times)
  expect_identical(ssalt_life_test(ssalt_design(1, inspections = 1), 2^40, 2^41 + 1)$survivors, 2^40 + 1)
})

test_that("integers, length one and factors of groups are read as meant", {
  design <- ssalt_design(35L, inspections = 10L)
  expect_identical(ssalt_life_test(design, 3L, 10L, name = "\u00e9t\u00e9")$name, "\u00e9t\u00e9")
  table <- rbind(cbind(bulb_table(), group = "b"), cbind(bulb_table(), group = "a"))
  table$group <- factor(table$group)
  table$stress <- factor(table$stress)
  tests <- ssalt_read(table)
  expect_identical(vapply(tests, `[[`, "", "name"), c("b", "a"))
  expect_identical(tests[[1]]$design$stress, c(2.25, 2.44))
  expect_identical(ssalt_read(table[-4], units = c(a = 70, b = 64))[[2]]$units, 70)
})

test_that("what would be misread is refused", {
  design <- ssalt_design(c(1, 2), 10, c(10, 20))
  for (failures in list(c(1, NA), c(1L, NA), c(TRUE, NA), c(TRUE, FALSE), factor(c(5, 7)), c("1", "2"), NULL, 1)) {
    expect_error(ssalt_life_test(design, failures, 50), "failures", class = "ssalt_input_error")
  }
  expect_error(ssalt_design(1, inspections = Sys.Date()), "inspections", class = "ssalt_input_error")
  expect_error(ssalt_fit(bulb_table(), beta = NA), "beta", class = "ssalt_input_error")
  expect_error(ssalt_fit(bulb_table(), distribution = NA_character_), "distribution", class = "ssalt_input_error")
  expect_error(ssalt_fit(mean), class = "ssalt_input_error")
  expect_error(ssalt_mean_life(bulb_table(), 2), "fit must", class = "ssalt_input_error")
  expect_error(ssalt_contamination(0, 0.5), "at least 1", class = "ssalt_input_error")
})

test_that("errors and warnings are classed conditions with Python's words", {
  design <- ssalt_design(c(35, 45), 10, c(10, 20))
  error <- expect_error(ssalt_fit(ssalt_life_test(design, c(0, 5), 20)), class = "ssalt_not_estimable_error")
  expect_identical(conditionMessage(error), "no failures at stress 35: the slope cannot be estimated")
  expect_s3_class(error, "ssalt_error")
  expect_warning(ssalt_fit(ssalt_life_test(design, c(9, 1), 20)), "rise with stress", class = "ssalt_warning")
})

test_that("a batch takes a matrix, and a bad row spoils no other", {
  counts <- ssalt_simulate(paper_design(), c(0.003, 0.06), 180, size = 4, rng = 1)
  storage.mode(counts) <- "integer"
  counts[2, 3] <- NA
  batch <- ssalt_fit_many(paper_design(), counts, beta = "iterated")
  expect_identical(as.character(batch$status), c("ok", "invalid_counts", "ok", "ok"))
  single <- ssalt_fit(ssalt_life_test(paper_design(), counts[3, -12], 180), "iterated")
  expect_equal(vcov(batch)[3, , ], vcov(single))
  life <- ssalt_mean_life(batch, c(25, 30), method = "profile")
  expect_equal(life$upper[life$row == 3], ssalt_mean_life(single, c(25, 30), method = "profile")$upper)
  expect_equal(ssalt_rao_test(batch, c(0, 1))$p.value[3], ssalt_rao_test(single, c(0, 1))$p.value)
  expect_equal(confint(batch)[3, , ], confint(single))
  expect_identical(coef(ssalt_fit_many(paper_design(), as.data.frame(counts), "iterated")), coef(batch))
  expect_identical(dim(coef(ssalt_fit_many(paper_design(), counts[1, , drop = FALSE]))), 1:2)
  expect_output(print(batch), "3 ok, 1 invalid_counts")
})

test_that("indices start at 1", {
  error <- ssalt_contamination(7, 0.2, "mass")
  counts <- ssalt_simulate(paper_design(), c(0.003, 0.03), 500, rng = 2, contamination = error)
  expect_identical(ssalt_goodness_of_fit(ssalt_fit(ssalt_life_test(paper_design(), counts[-12], 500)))$outliers, 7L)
})

test_that("set.seed makes random results repeat", {
  fit <- ssalt_fit(bulb_table())
  draw <- function(seed) {
    set.seed(seed)
    list(
      ssalt_simulate(paper_design(), c(0.003, 0.03), 180, 2), simulate(fit, 2),
      ssalt_mean_life(fit, 2, method = "bootstrap", resamples = 199),
      ssalt_study(paper_design(), c(0.003, 0.03), 180, beta = c(0.5, "adaptive"), runs = 20)
    )
  }
  expect_identical(draw(1), draw(1))
  expect_false(any(mapply(identical, draw(1), draw(2))))
})
