# A treatment's effect, as the standardised risk or mean at each of its values.

app_has_few_values <- function(source, column) {
  length(source$values[[column]]) %in% 2:few_values
}

# It is one of the field `covariates`, and is offered `when(chosen)`.
app_treatment_field <- function(after = NULL, when = function(chosen) TRUE) {
  offer <- function(source, chosen) {
    columns <- Filter(function(column) app_has_few_values(source, column), chosen$covariates)
    if (length(columns) > 0L && when(chosen)) columns
  }
  app_field(
    "one", "Effect of a treatment", "A covariate. Gives the outcome had everyone each of its values.", offer,
    after = c("covariates", after), optional = TRUE
  )
}

# A slider through the follow-up, which is offered `when(chosen)`.
app_time_field <- function(also = NULL, when = function(chosen) TRUE) {
  offer <- function(source, chosen) {
    stops <- if (when(chosen)) app_stops(source$data[[chosen$time]])
    if (any(stops > 0)) stops[stops > 0]
  }
  app_field(
    "slider", "Risk by time", NULL, offer, function(offered, ...) offered[[ceiling(0.75 * length(offered))]],
    after = "time", also = also, follows = "time", place = "results"
  )
}

# The `plan` with the effect of `treatment`, if there is one, at the start of its last stage and in its
# report.
app_with_effect <- function(plan, treatment, chosen) {
  if (!is.null(treatment)) {
    effect <- app_call(
      "vb_effect", quote(fit), treatment, times = chosen[["at"]], level = as.double(chosen$level)
    )
    plan$follow_up <- c(app_assign("effect", effect), plan$follow_up)
    plan$show <- c(plan$show, "effect")
    plan$report$results <- quote(list(effect))
  }
  plan
}

# The tables of a plan's last stage that the tabs of regressions share.
app_regression_follow_up <- function(made, ...) {
  effect <- made[["effect"]]
  c(
    if (!is.null(effect)) {
      fixed <- attr(result_words(effect, made$fit), "fixed")
      shares <- function(terms) "risk" %in% terms & terms %in% c("risk", "difference")
      title <- paste("Had everyone each value of", attr(effect, "setting")$variable)
      app_estimate_tables(title, effect, made$fit, shares, c(fixed, attr(effect, "notes")))
    },
    if (!is.null(made$accuracy)) {
      app_estimate_tables(
        "Overall accuracy", made$accuracy, made$fit, function(terms) TRUE, attr(made$accuracy, "notes")
      )
    }
  )
}
