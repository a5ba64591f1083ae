# Other views of an ROC fit, which share its prepared study.

# The fit with other `weighting` or `markers`. Nothing else may set those, since its `headline` goes with
# them.
altered <- function(fit, ...) {
  changes <- list(...)
  fit[names(changes)] <- changes
  fit$headline <- NULL
  fit
}

with_weighting <- function(fit, ...) {
  changes <- list(...)
  altered(fit, weighting = replace(fit$weighting, names(changes), changes))
}

# The fit with other working models, given as the core takes them.
with_models <- function(fit, ...) {
  weighting <- with_weighting(fit, ..., joint = FALSE, coefficients = NULL, curvatures = NULL)$weighting
  if (!"imputation" %in% ...names()) weighting$imputation <- NULL
  altered(fit, weighting = estimate_working_models(weighting)$weighting)
}

with_markers <- function(fit, marker) {
  altered(fit, markers = fit$markers[choose_markers(fit, marker)])
}

# The fit with the named list of `values` as its markers, each of which rises with the class.
with_new_markers <- function(fit, values) {
  outcome <- list(codes = fit$weighting$classes, verified = fit$verified)
  markers <- Map(read_marker, values, names(values), list(fit$sample), list(outcome), "<")
  altered(fit, markers = markers, direction = "<", stages = earlier_stages(fit))
}

# The same subjects without a correction. It shares the fit's sorted markers.
as_naive <- function(fit) {
  fit <- altered(fit, weighting = naive_weighting(fit$weighting))
  fit[c("method", "working", "effective_size")] <- list("naive", list(), fit$verified)
  fit[c("checks", "unreached", "verified_clusters", "blind_sizes", "refuted", "reference")] <- NULL
  fit
}

naive_weighting <- function(weighting) {
  weighting <- weighting[c("sample", "classes", "class_count")]
  weighting$sample <- recount(weighting$sample, !is.na(weighting$classes))
  c(weighting, list(method = "naive", mix = 1))
}

corrects_selection <- function(fit) {
  switch(.subset2(fit, "method"), full = , naive = FALSE, TRUE)
}

is_corrected <- function(fit) {
  corrects_selection(fit) || !is.null(fit[["reference"]])
}

# Whether each subject's class is either known for certain or not known at all.
has_plain_classes <- function(fit) {
  is.null(fit[["reference"]]) && (is.null(fit[["horizon"]]) || fit$method == "full")
}

check_plain_classes <- function(fit, what) {
  if (!has_plain_classes(fit)) {
    abort(
      c("not_supported", "bad_argument"), what, " cannot take a fit with ",
      if (is.null(fit[["reference"]])) {
        "`horizon`, in which being verified depends on the time of the event."
      } else {
        "`reference`, because it takes each verified class as certain."
      }
    )
  }
  fit
}
