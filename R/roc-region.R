#' Joint confidence region for the accuracy at one set of cut-offs
#'
#' The ellipse for sensitivity and specificity, or the ellipsoid for three true class fractions.
#' Under adjusted inference it is built on the logit scale, so it stays within 0 and 1.
#' `plot(fit, cuts = )` draws it.
#'
#' @inheritParams vb_vus
#' @param cuts One set of cut-offs, as for [vb_accuracy()].
#' @param marker The marker, by name or number.
#' @return A data frame of points on the region's boundary, with a column for each fraction and the
#'   estimates in the attribute `"centre"`. An ellipsoid's points are a grid of 25 by 25.
#' @concept confidence ellipse
#' @examples
#' fit <- vb_roc(stage != "None" ~ marker, screening, disease = ~ marker + age)
#' plot(vb_region(fit, cuts = 1.5), type = "l")
#' @export
vb_region <- function(fit, cuts = NULL, marker = 1, inference = c("adjusted", "sandwich", "bootstrap"),
                      level = 0.95, replicates = 1000) {
  fit <- check_fit(fit, "vb_roc")
  check_class_count(fit, 2:3, "A joint region", "Use `vcov(vb_accuracy())`.")
  settings <- check_inference(inference, level, replicates)
  fit <- with_markers(fit, marker)
  accuracy <- vb_accuracy(fit, cuts, NULL, settings$inference, level, replicates)
  if (nrow(accuracy) != length(accuracy_terms(fit))) {
    abort("bad_cuts", "A joint region is for one marker and one set of `cuts`.")
  }
  own <- accuracy[seq_along(fit$levels), ]
  centre <- stats::setNames(own$estimate, own$term)
  adjusted <- settings$inference == "adjusted"
  region <- confidence_region(centre, vcov(own), level, adjusted, if (adjusted) cluster_df(fit) else Inf)
  if (is.null(region)) {
    abort(
      "singular_region", "At these cut-offs the fractions (", toString(signif(centre, 3L)), ") have a ",
      "singular covariance, so there is no joint region. `vb_accuracy()` gives an interval for each."
    )
  }
  region
}

region_grid <- 25L

# `NULL` if the covariance is singular. `df` is that of Hotelling's statistic.
confidence_region <- function(centre, covariance, level, logit = FALSE, df = Inf) {
  size <- length(centre)
  if (any(is.na(covariance), diag(covariance) <= 0, at_edge(centre), df < size)) {
    return(NULL)
  }
  if (min(eigen(stats::cov2cor(covariance), TRUE, TRUE)$values) < 1e-10) {
    return(NULL)
  }
  radius <- sqrt(size * stats::qf(level, size, df - size + 1) / (1 - (size - 1) / df))
  offsets <- t(radius * unit_sphere(size) %*% chol(covariance))
  points <- if (logit && !any(outside_unit(centre))) {
    stats::plogis(stats::qlogis(centre) + offsets / (centre * (1 - centre)))
  } else {
    centre + offsets
  }
  structure(stats::setNames(as.data.frame(t(points)), names(centre)), centre = centre)
}

unit_sphere <- function(size) {
  if (size == 2L) {
    around <- seq(0, 2 * pi, length.out = 101L)
    return(cbind(cos(around), sin(around)))
  }
  around <- rep(seq(0, 2 * pi, length.out = region_grid), region_grid)
  down <- rep(seq(0, pi, length.out = region_grid), each = region_grid)
  cbind(cos(around) * sin(down), sin(around) * sin(down), cos(down))
}
