#' Scan many exposures for an effect on disease subtypes
#'
#' Gives tests of association and of heterogeneity for each of many exposures, such as genetic
#' variants, from one fit without them. Each exposure is tested alone, adjusted for the fit's covariates.
#'
#' The test of `association` asks whether the exposure has an effect on any subtype. That of
#' `heterogeneity` asks whether its effect differs between subtypes. It uses the cases alone, so it holds
#' however large an effect the subtypes share.
#'
#' Both rest on the likelihood with the fit's intercepts, as `method = "ml"` does, even for a fit by
#' `"pcl"`; a fit by `"complete"` keeps to the complete cases. A fit by mean score gets a warning, since the
#' scan does not use its variables of the cases.
#'
#' With few carriers a score test is far too liberal in the tail. So an exposure is also fitted if its p-value
#' is below 0.001, or below 0.1 where some contrast rests on fewer than about five carriers. The statistic is
#' then the smaller of the score's and the likelihood ratio's. In simulations that holds its size from 150
#' cases and an allele frequency of 0.01. Add a finding to the formula to estimate its odds ratios.
#'
#' @param fit A fit from [vb_subtypes()] with the covariates to adjust for, and without clusters.
#' @param exposures A numeric matrix or data frame, with a column for each exposure and a row for each row
#'   of the fit's data. A missing value is replaced by the mean of the subjects in the test, with a message.
#' @param traits The exposures' second stage, in the fit's traits. The default is the fit's own `traits`,
#'   if that is one formula.
#' @return A data frame with two rows for each exposure, and the columns `term`, `test`, `statistic`, `df`
#'   and `p.value`. The last is `NA` for an exposure that is constant or a combination of the covariates.
#' @seealso [anova.vb_subtypes()] for Wald tests of the covariates in a fit.
#' @concept genome-wide association study (GWAS)
#' @concept score test
#' @examples
#' set.seed(1)
#' study <- vb_simulate("correlated_traits")
#' study$age <- rnorm(nrow(study), 60, 8)
#' n <- nrow(study)
#' variants <- cbind(x = study$x, snp1 = rbinom(n, 2, 0.3), snp2 = rbinom(n, 2, 0.1))
#' null <- vb_subtypes(case ~ age, ~ er + pr + her2 + grade, study, "ml")
#' vb_subtype_scan(null, variants)
#' @export
vb_subtype_scan <- function(fit, exposures, traits = NULL) {
  if (sample_has(check_fit(fit, "vb_subtypes")$sample, "clusters")) {
    abort(
      "bad_argument", "The score tests take subjects to be independent, but the fit has clusters. Add each ",
      "exposure to the formula, and use `anova()`."
    )
  }
  exposures <- subtypes_read_exposures(if (!missing(exposures)) exposures, fit)
  if (fit$method == "mean_score") {
    warn(
      "unused_argument", "The scan does not use ", backticked(subtypes_outside(fit$arguments, fit$data)),
      ", so an exposure that affects it can pass for heterogeneous. Confirm each finding by adding it to ",
      "the formula."
    )
  }
  frame <- subtypes_fit_frame(fit)
  study <- quietly(subtypes_study(subtypes_fit_formulas(fit), frame, fit$method))
  found <- call_core("subtypes_scan", c(study$core, list(
    exposures = exposures, height = nrow(exposures), places = fit$rows,
    tested = subtypes_tested(traits %||% fit$arguments$traits, frame, study$cases)
  )))
  warn_unconverged(found$convergence, "The subtype model without the exposures")
  both <- function(name) c(rbind(found$association[[name]], found$heterogeneity[[name]]))
  terms <- colnames(exposures) %||% paste0("exposure", seq_len(ncol(exposures)))
  plain_frame(c(
    list(term = rep(terms, each = 2L), test = rep(c("association", "heterogeneity"), length(terms))),
    chi_squared_test(replace(both("statistic"), both("df") == 0, NA), both("df"))
  ))
}

subtypes_read_exposures <- function(exposures, fit) {
  is_number <- function(x) is.numeric(x) || is.logical(x)
  if (is.data.frame(exposures)) {
    text <- names(exposures)[!vapply(exposures, is_number, NA)]
    if (length(text) > 0L) {
      abort("bad_column", "`exposures` must hold numbers, but ", backticked(text), " does not. Recode it.")
    }
    exposures[] <- Map(plain_column, exposures, names(exposures))
    exposures <- as.matrix(exposures)
  }
  if (!is_number(exposures) || length(dim(exposures)) > 2L || length(exposures) == 0L) {
    abort("bad_argument", "`exposures` must be a table of numbers, not ", describe(exposures), ".")
  }
  exposures <- as.matrix(exposures)
  if (nrow(exposures) != nrow(fit$data)) {
    abort(
      "bad_argument", "`exposures` has ", count_of(nrow(exposures), "row"), ", and the fit's data have ",
      format_count(nrow(fit$data)), ". Give one for each, in the same order, even if the fit dropped it."
    )
  }
  if (!is.double(exposures)) storage.mode(exposures) <- "double"
  # One quick pass finds the few columns that need a closer look.
  doubtful <- which(!is.finite(colSums(exposures)))
  count <- function(test) vapply(doubtful, function(j) sum(test(exposures[fit$rows, j])), 0)
  name <- function(chosen) backticked(colnames(exposures)[doubtful[chosen]] %||% doubtful[chosen])
  infinite <- count(is.infinite) > 0
  if (any(infinite)) abort("not_finite", "Exposure ", name(infinite), " is not finite. Transform it.")
  gaps <- count(is.na)
  if (any(gaps > 0)) {
    inform(
      "mean_imputed", "Replaced ", count_of(sum(gaps), "missing value"), " of exposure ", name(gaps > 0),
      " by the mean."
    )
  }
  exposures
}

# The exposures' contrasts that the cases can estimate, with a row for each subtype.
subtypes_tested <- function(traits, frame, cases) {
  check_formula(traits, "traits", 1L, "~ grade + er")
  scored <- names(which(subtypes_has_scores(frame$levels)))
  traits <- update_formula(sum_formula(names(frame$levels)), traits)
  unknown <- c(
    setdiff(names(subtypes_variables(list(traits))), names(frame$levels)),
    sprintf("score(%s)", setdiff(names(subtypes_variables(list(traits), subtypes_is_score)), scored))
  )
  if (length(unknown) > 0L) {
    abort("bad_argument", "The fit does not have ", backticked(unknown), ". Add it to the fit's `traits`.")
  }
  rules <- subtypes_rules(traits, lengths(frame$levels), "traits")
  kept <- subtypes_estimable(rules, frame$observed, cases, frame$levels)$kept
  subtypes_contrast_matrix(rules[kept, , drop = FALSE], frame$levels)
}
