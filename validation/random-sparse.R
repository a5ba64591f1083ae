# Subtypes and misclassified outcomes on sparse data: designs drawn at random, some studies that are known to
# be hard, and a scan of a million null variants.
#
# The methods and checks were tuned on the hard studies, and tried on random designs with three traits or with
# risks of 0.8% to 2%. The random designs here have two or four traits, or lower or higher risks.

source("validation/common.R")
use_helpers("designs", "sparse")
start_study()

search <- function(family, draw) {
  found <- stack_replicates(1000L, function(j) judge_sparse(draw()))
  table <- "Untuned random designs"
  share <- function(measure, hits, target) {
    share_row(table, family, measure, hits, target, length(attr(found, "failures")))
  }
  silent <- found$warnings == "" & !is.na(found$out)
  spread <- sqrt(mean(found$out[silent]^2))
  causes <- strsplit(found$warnings[found$sound], " ", fixed = TRUE)
  worst <- found[which(silent & abs(found$out) > 4), ]
  if (nrow(worst) > 0L) print(worst, digits = 2L)
  rbind(
    share("coverage", abs(found$out[silent]) <= stats::qnorm(0.975), c(0.92, 0.975)),
    result_rows(table, family, "standardised_error", NA, spread, NA, abs(spread - 1) <= 0.15),
    share("four_errors_out_silently", silent & abs(found$out) > 4, c(0, 0.00499)),
    share("share_that_warn", lengths(causes) > 0L, c(0, 0.05)),
    do.call(rbind, lapply(sort(unique(unlist(causes))), function(cause) {
      share(paste0("warns_of_", cause), vapply(causes, is.element, NA, el = cause), NULL)
    }))
  )
}

searches <- rbind(
  search("subtypes", function() random_subtypes(c(2L, 4L))),
  search("misclassified outcomes", function() {
    random_claims(sparse_one_of(c(sparse_between(0.002, 0.008), sparse_between(0.02, 0.08))))
  })
)

# A hard study must cover, or warn in nine fits of ten. The coverage is the lowest of the `targets`', which
# are named as rows of `table(fit)`.
hard <- function(name, fit, targets, table = tidy) {
  found <- stack_replicates(250L, function(j) {
    one <- suppressMessages(suppressWarnings(fit()))
    rows <- suppressMessages(table(one))
    rows <- rows[if (is.null(names(targets))) seq_along(targets) else match(names(targets), rows$term), ]
    covers <- (rows$conf.low <= targets & targets <= rows$conf.high) %in% TRUE
    data.frame(warns = nrow(one$warnings) > 0L, t(covers))
  })
  covers <- found[-1L][[which.min(colMeans(found[-1L]))]]
  warned <- mean(found$warns) >= 0.9
  failures <- length(attr(found, "failures"))
  rbind(
    share_row("Hard studies", name, "coverage", covers, if (!warned) c(0.92, 1), failures),
    share_row("Hard studies", name, "share_that_warn", found$warns, if (warned) c(0.9, 1), failures)
  )
}

confined <- c(0.6, double(7L))
by_subtype <- function(fit) vb_subtype_ratios(fit, exponentiate = FALSE)
breast <- function(traits) function() vb_subtypes(case ~ x, traits, sparse_breast(2000, confined))
small <- function(...) function() vb_subtypes(case ~ x, ~ er + her2, sparse_small_tumours(), ...)
claims <- function(call, ...) function() sparse_fit_claims(sparse_claims(...), call, pooled = TRUE)
missed <- function(truth) {
  function() vb_hazards(Surv(time, record) ~ x, sparse_missed_events(), truth = truth, missed_events = TRUE)
}
doubled <- c(log_risk_ratio = log(2))
unequal <- c(0.6, 0.9)
# Predictive values give risk ratios. These are the ones that odds ratios of exp(0.5) and exp(0.8) come to.
everyone <- expand.grid(drug = 0:1, age = seq(-6, 6, 0.01))
risk_ratios <- stats::coef(stats::glm(
  stats::plogis(-3.8 + 0.5 * drug + 0.8 * age) ~ drug + age, stats::quasipoisson, everyone,
  stats::dnorm(age) * stats::dbinom(drug, 1L, stats::plogis(-1 + 0.7 * age))
))[-1L]
studies <- rbind(
  hard("one subtype affected", breast(~ er + pr + her2), confined, by_subtype),
  hard("one subtype affected; pairs of traits", breast(~ (er + pr + her2)^2), confined, by_subtype),
  hard("one subtype affected; all three traits", breast(~ er * pr * her2), confined, by_subtype),
  hard("matched pairs", function() {
    vb_subtypes(case ~ x, ~ er + her2, sparse_matched_pairs(), cluster = ~set)
  }, c(x = 0.3)),
  hard("small tumours untyped", small(), c(0.3, 0, 0)),
  hard("small tumours untyped; as advised", small(missingness = ~ x + small), c(0.3, 0, 0)),
  hard("only recorded events reviewed", claims("non-differential", 0), doubled),
  hard("few others reviewed", claims("non-differential", 100), c(doubled, risk_difference = 0.01)),
  hard("one predictive value", claims("ppv", 0, specificity = 0.994), doubled),
  hard("predictive values and a covariate", function() {
    sparse_fit_claims(sparse_aged_claims(), "ppv regression", pooled = FALSE)
  }, risk_ratios),
  hard("unequal sensitivities", claims("non-differential", 200, unequal), doubled),
  hard("unequal sensitivities; as advised", claims("differential", 200, unequal), doubled),
  hard("unequal misses in hazards", missed(cause ~ 1), c(`1:x` = 0.5)),
  hard("unequal misses in hazards; as advised", missed(cause ~ x), c(`1:x` = 0.5))
)

# Each size has 80 studies of 2,500 null variants, whose frequencies are uniform on the log scale.
set.seed(2)
sizes <- c(150, 300, 500, 1000, 2000)
null <- stack_replicates(400L, function(j) {
  cases <- sizes[[j %% 5L + 1L]]
  fit <- suppressMessages(suppressWarnings(vb_subtypes(case ~ x, ~ er + pr + her2, sparse_breast(cases))))
  tests <- vb_subtype_scan(fit, sparse_variants(2 * cases, exp(stats::runif(2500L, log(0.01), log(0.3)))))
  data.frame(cases, tests[c("test", "p.value")])
})
tested <- null[!is.na(null$p.value), ]
size <- function(rows, cell) {
  rbind(
    share_row("Null scan", cell, "size_at_5%", rows$p.value < 0.05, c(0.03, 0.06)),
    share_row("Null scan", cell, "size_at_1e-4", rows$p.value < 1e-4, c(0, 2e-4))
  )
}
hits <- sum(colSums(matrix(null$p.value < 5e-8, 2L), na.rm = TRUE) > 0)
groups <- c(split(tested, tested$test), split(tested, paste(tested$cases, "cases")))

# The power at 5e-8 for common variants, beside that of the likelihood-ratio test between two whole fits.
power <- stack_replicates(300L, function(j) {
  data <- sparse_breast(2000)
  tilt <- ifelse(data$case == 0, 0, ifelse(data$er %in% 0, 0.45, 0.22))
  data$variant <- stats::rbinom(4000L, 2L, stats::plogis(stats::qlogis(0.3) + tilt))
  fits <- suppressWarnings(lapply(c(case ~ x, case ~ x + variant), function(formula) {
    vb_subtypes(formula, ~ er + pr + her2, data, "ml", ignore = TRUE)
  }))
  data.frame(
    scan = vb_subtype_scan(fits[[1L]], data$variant)$p.value[[1L]],
    ratio = anova(fits[[1L]], fits[[2L]])$p.value
  )
})

save_results(paper = "Realistic", study = "random-sparse", rbind(
  searches, studies,
  result_rows("Null scan", "all", "variants_past_5e-8", NA, hits, NA, hits <= 1, replicates = nrow(null) / 2),
  do.call(rbind, unname(Map(size, groups, names(groups)))),
  share_row("Power", "likelihood ratio", "power_at_5e-8", power$ratio < 5e-8, NULL),
  share_row("Power", "scan", "power_at_5e-8", power$scan < 5e-8, c(mean(power$ratio < 5e-8) - 0.03, 1))
), causes = c(
  `misclassified outcomes: share_that_warn` = paste(
    "Nearly all assume non-differential error, where too few missed events were found to test it.",
    "Those data look the same whether it holds or not."
  ),
  `pairs of traits: coverage` = paste(
    "The rarest subtype has ten cases. Its odds ratio needs the three-way term too,",
    "as the additive fit's warning says."
  ),
  `hazards; as advised: coverage` = paste(
    "About four missed events are found. In a third of the studies a group has none, and the fit warns",
    "that it is on a boundary."
  )
))
