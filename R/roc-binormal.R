#' The binormal ROC curve of an ordinal test
#'
#' Takes the test's categories to be intervals of a latent score that is normal in each of two
#' classes, and fits the smooth curve `sensitivity = pnorm(a + b * qnorm(1 - specificity))`. Its area
#' does not shrink with the number of categories as the empirical one does.
#'
#' If the fit's working models use the marker alone, this is the maximum-likelihood estimator of Gray, Begg
#' and Greenes (1984), in which unverified subjects contribute their test result. That assumes that
#' verification is missing at random (MAR) given the test alone. Under any other working models the same
#' likelihood is fitted to the fit's class weights, which carries their correction over. Automatic models are
#' among those if a survey's weights vary, or whole clusters were verified. Standard errors are robust.
#'
#' @inheritParams vb_vus
#' @param fit A fit from [vb_roc()] with two classes, whose markers have 3 to 50 distinct values.
#' @return A [table of estimates][vb_estimates] with the terms `a`, `b` and `AUC` for each `marker`.
#' @references
#' Gray R, Begg CB, Greenes RA (1984). Construction of receiver operating characteristic curves when disease
#' verification is subject to selection bias. *Medical Decision Making* 4, 151-164.
#'
#' Alonzo TA (2000). *Assessing Accuracy of a Continuous Medical Diagnostic or Screening Test in the Presence
#' of Verification Bias*. PhD thesis, University of Washington. Section 3.4.2.
#' @concept rating data
#' @concept smooth ROC curve
#' @examples
#' rated <- transform(screening, rating = cut(marker, c(-Inf, 0:3, Inf), ordered_result = TRUE))
#' fit <- vb_roc(stage != "None" ~ rating, rated, "msi")
#' vb_binormal(fit)
#' plot(fit, binormal = TRUE)
#' @export
vb_binormal <- function(fit, inference = c("adjusted", "sandwich", "bootstrap"), level = 0.95,
                        replicates = 1000, horizon = NULL) {
  fit <- check_fit(at_horizon(fit, horizon), "vb_roc")
  check_class_count(fit, 2L, "A binormal curve", "Merge classes, as in `stage > 1 ~ marker`.")
  Map(check_ordinal, fit$markers, names(fit$markers))
  gray <- models_use_marker_alone(fit)
  if (gray) fit <- altered(fit, weighting = unverified_as_class(fit$weighting))
  summaries <- lapply(fit$markers, function(marker) list(type = "binormal", marker = core_marker(marker)))
  found <- analyse(fit, summaries, check_inference(inference, level, replicates))
  keys <- list(marker = rep(names(summaries), each = 3L), term = c("a", "b", "AUC"))
  table <- roc_estimates(
    fit, found, keys, confidence_limits(found, c("plain", "positive", "area")), "Binormal curve"
  )
  if (gray) {
    heading <- attr(table, "heading")
    attr(table, "heading") <- sub(describe_method(fit), "by maximum likelihood", heading, fixed = TRUE)
  }
  table
}

check_ordinal <- function(marker, name) {
  categories <- count_distinct(marker)
  if (categories < 3L || categories > 50L) {
    abort(
      if (categories < 3L) "not_identified" else "limit", "A binormal curve needs 3 to 50 categories, ",
      "and `", name, "` has ", format_count(categories), ". Group it with `cut()`, or use `vb_auc()`."
    )
  }
}

models_use_marker_alone <- function(fit) {
  own <- all.vars(fit$arguments$formula[[3L]])
  used <- unlist(lapply(fit$working, function(model) c(all.vars(model$formula), all.vars(model$strata))))
  all(
    is_corrected(fit), has_plain_classes(fit), length(fit$markers) == 1L, length(own) == 1L, used %in% own,
    is.null(fit$working$lambda), !models_use_design(fit)
  )
}

# Automatic models also get what no formula names: a survey's weights, and summaries of whole clusters.
models_use_design <- function(fit) {
  surveyed <- sample_has(fit$sample, "strata") && diff(range(design_weights(fit$sample))) > 0
  any(vapply(fit$working, is_automatic, NA)) && (surveyed || !is.null(fit$weighting$verification$members))
}

# Gray's table has the unverified as a third column, and no weights.
unverified_as_class <- function(weighting) {
  classes <- weighting$classes
  classes[is.na(classes)] <- 3L
  list(sample = weighting$sample, classes = classes, class_count = 3L, method = "full", mix = 1)
}
