# A reference standard that errs. The working models are of its labels, and the core undoes its rates.

reference_assumption <- "the reference errs at its rates in each class, whatever the marker and covariates"

# Labels refute the rates below this p-value.
refuting_level <- 1e-3

check_reference <- function(arguments, given) {
  reference <- arguments$reference
  if (!inherits(reference, "vb_rates") || "ppv" %in% reference$table$kind) {
    abort("bad_argument", "`reference` must be `vb_rates()` of a `sensitivity` and a `specificity`.")
  }
  if (is.null(reference$by) && !all(is.na(reference$table$group))) {
    abort("bad_argument", "Say which column names each subject's reference, with `vb_rates(by = )`.")
  }
  refuse_together("reference", c(
    `\`nonignorable\`` = !isFALSE(arguments$nonignorable),
    `\`vb_known()\` as \`disease\`` = identical(given$disease$type, "known"),
    `nearest neighbours` = "knn" %in% c(arguments$method, given$disease$type)
  ))
}

# `others` says, by their names, which things that cannot go with `argument` were given.
refuse_together <- function(argument, others) {
  if (any(others)) {
    abort(
      c("not_supported", "bad_argument"), "`", argument, "` cannot be used with ",
      enumerate(names(others)[others]),
      ". Leave one out."
    )
  }
}

# The rates as they apply to the rows: their `table`, `by`, what the `core` takes, and, if everyone's
# reference is known, the `model` that brings it to the working models.
match_reference <- function(arguments, frame, outcome) {
  if (identical(arguments$method, "naive")) {
    return(NULL)
  }
  if (length(outcome$levels) != 2L) {
    abort(
      "class_count", "`reference` needs 2 classes, and `", outcome$name, "` has ", length(outcome$levels),
      ". Merge some with `levels`."
    )
  }
  reference <- arguments$reference
  by <- portable_formula(reference$by, names(frame$data))
  verified <- !is.na(outcome$codes)
  groups <- if (is.null(by)) rep(1L, length(verified)) else formula_value(by, frame$data)
  if (any(is_blank(groups) & verified)) {
    abort(
      "bad_column", "`", expression_label(by[[2L]]), "` is missing for ",
      count_of(sum(is_blank(groups) & verified), "verified row"), ". Say which reference each had."
    )
  }
  named <- split(reference$table$group, reference$table$kind)
  rated <- Reduce(intersect, Filter(Negate(anyNA), named))
  known <- groups %in% c(as.vector(unique(groups[verified])), rated)
  matched <- match_rates(reference, by, take_rows(frame$data, which(known)))
  table <- matched$table
  core <- c(matched$rows, list(
    codes = replace(rep(NA_integer_, length(known)), known, matched$codes), values = table$value,
    sizes = table$of,
    variances = ifelse(is.finite(table$of), binomial_variance(round(table$value * table$of), table$of), 0)
  ))
  if (!all(known)) {
    shares <- prop.table(subjects_by(frame$sample, core$codes * verified, max(matched$codes)))
    core$pooled <- vapply(
      matched$rows[c("sensitivity", "specificity")], function(rows) sum(shares * table$value[rows]), 0
    )
  }
  refuted <- refute_rates(core, frame$sample, outcome$codes)
  if (refuted$p.value < refuting_level) {
    abort(
      c("refuted_rates", "not_identified"), describe_refutation(refuted, table, outcome$levels),
      " Check the rates, and the order of `levels`."
    )
  }
  list(
    table = table, by = by, core = core, model = if (all(known) && max(matched$codes) > 1L) list(vb_auto(by))
  )
}

# A label's probability means nothing without its reference, so automatic models get that too.
with_reference_variable <- function(models, reference, method, columns) {
  by <- if (!is.null(reference$model)) reference$by
  models <- lapply(models, function(model) {
    if (is_automatic(model) && !is.null(by)) model$formula <- join_formulas(model$formula, by, columns)
    model
  })
  unmodelled <- !is.null(reference$core$pooled) || !all(all.vars(by) %in% all.vars(models$disease$formula))
  if (method %in% c("fi", "msi") && unmodelled) {
    abort(
      "bad_argument", "Method \"", method, "\" needs ", backticked(all.vars(reference$by)),
      " for everyone, and in `disease`. Use the default method."
    )
  }
  models
}

# In any group, the share of positive labels lies between one less the specificity and the sensitivity. This
# tests each reference, within the groups of any `other` axis, with a counted rate at its kinder limit. A
# cluster counts once. Returns the least `p.value` after Bonferroni's rule, with its `share`, `size`, and the
# `rate`'s place.
refute_rates <- function(core, sample, classes, other = NULL) {
  axes <- c(list(list(codes = pmax(core$codes, 1L, na.rm = TRUE), labels = core$sensitivity)), other)
  cells <- tally_cells(axes, sample, classes, as.double(classes %in% 2L))
  clusters <- cluster_count(sample, !is.na(classes))
  size <- cells$verified * if (is.null(clusters)) 1 else clusters / sum(cells$verified)
  share <- cells$sums / pmax(cells$verified, 1e-9)
  rates <- c(rep_len(core$sensitivity, length(size)), rep_len(core$specificity, length(size)))
  hits <- c(share, 1 - share) * size
  p <- stats::pbeta(wilson_limits(core$values, core$sizes, 2)[rates, 2L], hits, size - hits + 1)
  p[hits == 0 | core$values[rates] == 1] <- 1
  worst <- which.min(p)
  list(
    p.value = min(1, length(p) * p[[worst]]), share = c(share, 1 - share)[[worst]],
    size = rep(cells$verified, 2L)[[worst]], rate = rates[[worst]]
  )
}

describe_refutation <- function(refuted, table, levels, where = NULL) {
  rate <- table[refuted$rate, ]
  paste0(
    "The data refute `reference` (", describe_rates(rate), "): it labelled ", format_percent(refuted$share),
    " of ",
    count_of(refuted$size, "subject"), where, " as \"", levels[[1L + (rate$kind == "sensitivity")]],
    "\", which is more than it would if they all were (p ", format_p(refuted$p.value), ")."
  )
}

# The same test along each marker, where a failure may also mean that the errors depend on it.
rates_check <- function(fit) {
  weighting <- fit$weighting
  tests <- lapply(fit$markers, function(marker) {
    cuts <- unique(marker_quantiles(marker, fit$sample, c(0.1, 0.3, 0.7, 0.9)))
    refute_rates(
      weighting$reference, fit$sample, weighting$classes, list(list(shares = marker$values, cuts = cuts))
    )
  })
  name <- names(which.min(vapply(tests, `[[`, 0, "p.value")))
  test <- tests[[name]]
  check_row(
    c(reference_rates = "The reference's rates along the marker"), NA, test$p.value,
    test$p.value >= refuting_level,
    paste(
      describe_refutation(test, fit$reference$table, fit$levels, paste0(" in one range of `", name, "`")),
      "Either that rate is wrong, or the errors depend on the marker, and the correction is biased."
    ),
    "refuted_rates"
  )
}

check_classes_left <- function(found, outcome) {
  if (!has_volume(found)) {
    abort(
      c("refuted_rates", "not_identified"),
      "At the rates of `reference`, its errors could account for every label \"",
      outcome$levels[[which.min(found$totals)]], "\", so that class may be empty. Check the rates."
    )
  }
}

reference_facts <- function(fit) {
  if (!is.null(fit[["reference"]])) {
    c(Reference = describe_rates(fit$reference$table))
  } else if (!is.null(fit$arguments[["reference"]])) {
    c(Reference = "taken as true, without its rates")
  }
}

# The first marker's AUC as each rate that is not surely 1 moves alone, from half as far again below 1 up to
# 1. A rate that the data refute has none.
rates_table <- function(fit, level) {
  if (is.null(fit[["reference"]])) {
    abort("bad_argument", "`type = \"rates\"` needs a fit with `reference`.")
  }
  core <- fit$weighting$reference
  moving <- which(core$values < 1 | is.finite(fit$reference$table$of))
  if (length(moving) == 0L) moving <- seq_along(core$values)
  at <- function(rate, value) {
    core$values[[rate]] <- value
    core$variances[[rate]] <- 0
    fit <- with_weighting(fit, reference = core)
    possible <- all(core$values[core$sensitivity] + core$values[core$specificity] > 1) &&
      refute_rates(core, fit$sample, fit$weighting$classes)$p.value >= refuting_level
    found <- if (possible) {
      tryCatch(quietly(vb_vus(fit, level = level)), veribias_not_identified = function(error) NULL)
    }
    vapply(c("estimate", "conf.low", "conf.high"), function(name) c(found[[name]], NA_real_)[[1L]], 0)
  }
  fit <- with_markers(fit, 1L)
  table <- fit$reference$table
  do.call(rbind, lapply(moving, function(rate) {
    values <- seq(max(1 - max(1.5 * (1 - core$values[[rate]]), 0.02), 0.01), 1, length.out = 13L)
    data.frame(
      rate = paste0(
        upper_first(table$kind[[rate]]), if (!is.na(table$group[[rate]])) paste(" of", table$group[[rate]])
      ),
      given = core$values[[rate]], value = values, t(vapply(values, at, double(3L), rate = rate))
    )
  }))
}

plot_rates <- function(table, fit, ...) {
  panels <- split(table, factor(table$rate, unique(table$rate)))
  old <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(panels))))
  on.exit(graphics::par(old))
  colour <- plot_colours(1L)
  for (panel in panels) {
    new_canvas(list(
      x = range(panel$value), y = range(table[c("conf.low", "estimate", "conf.high")], na.rm = TRUE),
      las = 1L,
      xlab = paste(panel$rate[[1L]], "(dashes: as given)"), ylab = paste("AUC of", names(fit$markers)[[1L]])
    ), ...)
    draw_ribbon(panel$value, panel$conf.low, panel$conf.high, colour)
    graphics::lines(panel$value, panel$estimate, col = colour, lwd = 2)
    graphics::abline(v = panel$given[[1L]], lty = 2L, col = naive_colour)
  }
  table
}
