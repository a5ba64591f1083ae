# What vb_design_roc() plans from, when there is no pilot.

# A pilot as fitted_pilot() gives one. `guesses` are vb_design_roc()'s arguments of that kind.
guessed_pilot <- function(guesses, marker, by, cuts) {
  kind <- kind_of_guess(guesses, by, cuts)
  paired <- kind == "paired"
  sizes <- c(1L, if (kind == "marker") 3:max_classes)
  shares <- check_numbers(guesses$prevalence, "prevalence", 0, 1, size = sizes, open = TRUE)
  if (length(shares) == 1L) shares <- c(1 - shares, shares)
  if (abs(sum(shares) - 1) > 1e-6) abort("bad_argument", "The classes' shares in `prevalence` must add to 1.")
  name <- if (is.character(marker)) marker[[1L]] else "marker"
  if (kind == "binary") {
    return(binary_pilot(shares, guesses, name))
  }
  auc <- check_numbers(guesses$auc, "auc", 1 / factorial(length(shares)), 0.999, size = 1L + paired)
  masses <- function(step) {
    grid <- seq(-5, 5 + step * (length(shares) - 1L), length.out = 1000L)
    prop.table(stats::dnorm(outer(grid, step * (seq_along(shares) - 1L), `-`)), 2L)
  }
  step <- stats::uniroot(function(step) tied_volume(masses(step)) - auc[[1L]], c(-0.01, 8), tol = 1e-8)$root
  joint <- masses(step) %*% diag(shares)
  pilot <- c(tabled_pilot(joint, cumsum(rowSums(joint)) - rowSums(joint) / 2, name), guessed = TRUE)
  if (paired) {
    correlation <- check_numbers(guesses$correlation, "correlation", -1, 1, open = TRUE)
    pilot$strata <- paired_strata(pilot, seq(-5, 5 + step, length.out = 1000L), shares, auc, correlation)
  }
  pilot
}

# "binary", "paired" or "marker".
kind_of_guess <- function(guesses, by, cuts) {
  if (!is.null(by)) {
    abort("bad_argument", "`by` needs a pilot `fit`, since guesses say nothing of covariates.")
  }
  given <- names(Filter(Negate(is.null), c(guesses, list(cuts = cuts))))
  if (any(c("sensitivity", "specificity") %in% given)) {
    others <- intersect(c("auc", "correlation", "cuts"), given)
    if (length(others) > 0L) {
      abort(
        "bad_argument", "`sensitivity` and `specificity` describe one binary test. Leave out ",
        backticked(others), "."
      )
    }
    return("binary")
  }
  if ("correlation" %in% given) {
    if (!is.null(cuts)) abort("bad_argument", "A comparison is of two AUCs. Leave out `cuts`.")
    return("paired")
  }
  if (length(guesses$auc) == 2L) {
    abort("bad_argument", "To compare two values of `auc`, give the markers' `correlation` within a class.")
  }
  "marker"
}

# `joint` has the share of subjects with each of the marker's rising `values` (rows) and each class.
tabled_pilot <- function(joint, values, name) {
  mass <- rowSums(joint)
  weighting <- list(
    sample = new_sample(length(mass), 1e9 * mass), classes = rep(NA_integer_, length(mass)),
    class_count = ncol(joint), method = "fi", mix = 0,
    disease = list(type = "known", columns = lapply(seq_len(ncol(joint)), function(k) joint[, k] / mass))
  )
  column <- as.name(sub("^-", "", name))
  if (startsWith(name, "-")) column <- call("I", call("-", column))
  list(
    fit = list(
      weighting = weighting, sample = weighting$sample, levels = seq_len(ncol(joint)), direction = "<",
      markers = stats::setNames(list(list(values = values, ranking = seq_along(mass))), name), size = 1e9
    ),
    recipe = list(terms = stats::terms(one_sided(column, baseenv())))
  )
}

binary_pilot <- function(shares, guesses, name) {
  if (startsWith(name, "-")) {
    abort("bad_argument", "A binary test's `marker` must be 1 or `TRUE` if positive.")
  }
  sensitivity <- check_numbers(guesses$sensitivity, "sensitivity", 0, 1, open = TRUE)
  specificity <- check_numbers(guesses$specificity, "specificity", 0, 1, open = TRUE)
  joint <- cbind(c(specificity, 1 - specificity), c(1 - sensitivity, sensitivity)) %*% diag(shares)
  pilot <- tabled_pilot(joint, c(0, 1), name)
  pilot$strata <- design_strata(pilot, 1)
  pilot$strata$rule$axes[[1L]]$labels <- c("negative", "positive")
  pilot$strata$rule$binary <- TRUE
  pilot$strata$labels <- stratum_labels(pilot$strata$rule)
  pilot
}

# design_strata() for the difference in AUC between two binormal markers. The strata are the first marker's,
# whose value in each of the pilot's rows is `first`. A subject's influence is its difference in placement
# values (DeLong and others 1988), summed here over a grid of the two markers.
paired_strata <- function(pilot, first, shares, auc, correlation) {
  shift <- sqrt(2) * stats::qnorm(auc)
  spread <- sqrt(1 - correlation^2)
  # The second marker less its regression on the first, whose mean among cases is `offset`.
  offset <- shift[[2L]] - correlation * shift[[1L]]
  steps <- spread * seq(-6, 6, 0.1)
  residual <- sort(unique(c(steps, offset + steps)))
  gaps <- pmin(diff(residual), 0.1 * spread)
  area <- outer(rep(first[[2L]] - first[[1L]], length(first)), (c(0, gaps) + c(gaps, 0)) / 2)
  second <- outer(correlation * first, residual, `+`)
  mass <- function(class, centre, offset) {
    shares[[class]] * area * outer(stats::dnorm(first, centre), stats::dnorm(residual, offset, spread))
  }
  controls <- mass(1L, 0, 0)
  cases <- mass(2L, shift[[1L]], offset)
  difference <- auc[[1L]] - auc[[2L]]
  placements <- stats::pnorm(shift[[1L]] - first) - stats::pnorm(shift[[2L]] - second)
  as_control <- (placements - difference) / shares[[1L]]
  as_case <- (stats::pnorm(first) - stats::pnorm(second) - difference) / shares[[2L]]
  both <- pmax(controls + cases, 1e-300)
  strata <- design_strata(pilot, NULL)
  codes <- stratum_codes(strata$rule, pilot$fit$markers[[1L]]$values, NULL)
  variance <- rowSums(controls * cases / both * (as_case - as_control)^2)
  part <- list(
    variance = as.vector(rowsum(variance, codes)) / strata$share,
    fixed = sum((controls * as_control + cases * as_case)^2 / both)
  )
  strata[c("variance", "fixed", "parts", "target", "difference")] <- c(
    part, list(list(difference = part), "the difference in AUC", abs(difference))
  )
  strata
}
