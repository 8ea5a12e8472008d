paper_design <- function() ssalt_design(c(35, 45), 25, c(10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70))

bulb_table <- function() {
  data.frame(
    time = c(25, 50, 96, 110, 120, 140), stress = rep(c(2.25, 2.44), each = 3), failures = c(8, 13, 13, 6, 4, 9),
    removed = c(0, 0, 0, 0, 0, 11)
  )
}

# The exponential's cells, written out in R.
bulb_cells <- function(theta) {
  time <- bulb_table()$time
  exposure <- theta[[1]] * (exp(theta[[2]] * 2.25) * pmin(time, 96) + exp(theta[[2]] * 2.44) * pmax(time - 96, 0))
  -diff(c(1, exp(-exposure), 0))
}
