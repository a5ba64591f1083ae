# The row that says whether a check that passed could have failed.

# An assumption that halves an interval can be wrong enough to move the estimate by four standard errors, and
# still pass its test half the time. With fewer than ten missed events a test can find almost nothing, so it
# is enough that the assumption counts.
most_widening <- function(missed) {
  if (missed < 10) 1.25 else 2
}

# `widening` is the factor by which the interval of a `ratio` grows without the `assumption`, and `without`
# its log estimate and 95% limits then. `missed` is the number of missed events that the validation found.
power_check <- function(assumption, widening, missed, ratio, without, remedy) {
  check_row(
    c(power = paste("Power to test", assumption)), widening, NA, widening <= most_widening(missed),
    paste0(
      "The result rests on the assumption of ", assumption, ", which these data can hardly test: the ",
      "validation found ", count_of(missed, "missed event"), ". Without it, ", ratio, " is ",
      do.call(sprintf, c("%s (95%% interval %s to %s)", as.list(signif(exp(unname(without)), 3L)))), ". ",
      remedy, ", unless you can defend the assumption on other grounds."
    ),
    "untestable"
  )
}
