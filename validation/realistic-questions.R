# Subgroups, adjustment, combination, other orders, net benefit and design, under verification bias. The
# allowance for unseen events in differences and tests was tuned on `psa_smooth`, `psa_rule` and
# `rare_ordinal`. Nothing was changed for the table "Untuned".

source("validation/roc-common.R")
start_study()

# A study with a grouping that guides verification but does not change accuracy, a second marker, and a risk.
extended <- function(scenario) {
  function(n) {
    data <- vb_simulate(scenario, n)
    data$score <- if (scenario %in% c("psa_smooth", "psa_rule", "ca125")) log(data$marker) else data$marker
    data$rival <- stats::rnorm(n, 0.6 * data$true_class)
    data$sex <- sample(c("f", "m"), n, TRUE)
    data$site <- sample(c("a", "b", "c"), n, TRUE)
    data$class[data$sex == "m" & stats::runif(n) < 0.2] <- NA
    data$risk <- stats::plogis(-2 + data$score)
    data
  }
}

named <- function(table, terms, rows = seq_along(terms)) {
  c(list(term = terms), table[rows, c("estimate", "std.error", "conf.low", "conf.high")])
}

test <- function(term, p) {
  list(term = term, estimate = p < 0.05, std.error = NA, conf.low = NA, conf.high = NA)
}

questions <- function(data, at) {
  fit <- vb_roc(class ~ score, data, covariates = ~ age + sex + site)
  sexes <- vb_subgroups(fit, ~sex)
  adjusted <- vb_adjusted(fit, ~age)
  pair <- vb_roc(class ~ score + rival, data, covariates = ~ age + sex)
  stack_rows(c(
    list(
      named(sexes, c("in women", "women less men"), c(1L, 3L)), named(adjusted, "adjusted"),
      named(predict(adjusted, data.frame(age = at)), "at a high age"),
      named(tidy(vb_combine(pair, 5)), "combination"),
      test("test of two groups", anova(sexes)$p.value),
      test("test of three groups", anova(vb_subgroups(fit, ~site))$p.value)
    ),
    if (length(fit$levels) == 3L) {
      list(named(vb_vus(fit, order = "umbrella"), "umbrella"))
    } else {
      list(
        named(
          vb_net_benefit(vb_roc(class ~ risk, data, covariates = ~ age + sex), 0.2),
          c("net benefit", "treat all")
        )
      )
    }
  ))
}

# The true values are those of a million subjects, all verified.
run_questions <- function(scenario) {
  everyone <- transform(extended(scenario)(1e6), class = true_class) # nolint: object_usage_linter.
  at <- stats::quantile(everyone$age, 0.8)
  found <- suppressWarnings(suppressMessages(questions(everyone, at)))
  truth <- replace(stats::setNames(found$estimate, found$term), "women less men", 0)
  study <- vb_study(extended(scenario), function(data) questions(data, at), 500, 2000, truth = truth)
  question_rows(study, "Further questions", scenario)
}

run_groups <- function(scenario) {
  study <- vb_study(extended(scenario), n = 2000, replicates = 500, function(data) {
    fit <- vb_roc(class ~ score, data, covariates = ~ age + sex + site)
    stack_rows(list(
      named(vb_subgroups(fit, ~sex), "women less men", 3L),
      test("test of three groups", anova(vb_subgroups(fit, ~site))$p.value)
    ))
  }, truth = c(`women less men` = 0))
  question_rows(study, "Untuned", scenario)
}

question_rows <- function(study, table, scenario) {
  tests <- study[startsWith(study$term, "test"), ]
  study <- study[!startsWith(study$term, "test"), ]
  rbind(
    compare_study(
      study, table, paste0(scenario, ", ", study$term), bias = NA, coverage = NA,
      target = c(0.93, 0.975)
    ),
    result_rows(
      table, paste0(scenario, ", ", tests$term), "size", NA, tests$mean, tests$bias_mcse,
      tests$mean <= 0.07,
      NA, tests$replicates, tests$failures
    )
  )
}

# Independent normal markers, of which the first guides verification.
run_combination <- function(label, shifts, n, replicates) {
  draw <- function(n) {
    class <- stats::rbinom(n, 1L, 0.3)
    data <- data.frame(outer(class, shifts) + stats::rnorm(n * length(shifts)))
    data$class <- ifelse(stats::runif(n) < 0.15 + 0.75 * stats::plogis(2 * data$X1 - 1), class, NA)
    data
  }
  best <- function(data) tidy(vb_combine(vb_roc(class ~ ., data)))[1L, ]
  study <- vb_study(draw, best, replicates, n, truth = c(AUC = stats::pnorm(sqrt(sum(shifts^2) / 2))))
  result_rows(
    "Further questions", label, "bias", NA, study$bias, study$bias_mcse, abs(study$bias) < 0.01, NA,
    replicates, study$failures
  )
}

# A design for a fifth of 3,000 subjects. Each study is verified by it, and again at random.
run_design <- function(scenario, from) {
  design <- if (from == "guesses") {
    truth <- attr(vb_simulate(scenario, 1), "truth")[[1L]]
    vb_design_roc(
      size = 600, n = 3000, prevalence = mean(vb_simulate(scenario, 1e5)$true_class == 2L), auc = truth
    )
  } else {
    vb_design_roc(vb_roc(class ~ marker, vb_simulate(scenario, 5000), covariates = ~age), 600, n = 3000)
  }
  study <- vb_study(scenario, replicates = 500, n = 3000, function(data) {
    verify <- function(method, chance, rows) {
      data <- cbind(data[c("marker", "age")], class = replace(data$true_class, -rows, NA), chance)
      c(
        list(method = method),
        vb_vus(vb_roc(class ~ marker, data, verification = vb_known(~chance), covariates = ~age))
      )
    }
    stack_rows(
      list(
        verify("design", predict(design, data), vb_draw(design, data)),
        verify("random", 0.2, sample(3000, 600))
      )
    )
  })
  draws <- attr(study, "draws")
  ratios <- c(
    stats::qnorm(0.975) * study$sd[[1L]] / design$half_width,
    stats::median((draws$conf.high - draws$conf.low)[draws$method == "design"]) / 2 / design$half_width,
    study$mean_se[[1L]] / study$mean_se[[2L]]
  )
  result_rows(
    "Further questions", paste0(scenario, ", design from ", from),
    c("spread_over_promise", "half_width_over_promise", "error_over_random"),
    NA, ratios, NA, c(abs(ratios[1:2] - 1) <= 0.1, ratios[[3L]] <= 1), NA, 500, study$failures[[1L]]
  )
}

causes <- c(
  coverage = paste(
    "A subgroup or a stratum has few verified cases with a low marker, and the allowance for an unseen one",
    "is then cautious. Without it, a subgroup's AUC covers 90% or less."
  ),
  `net benefit|combination` = "Within one Monte Carlo error of the target."
)

save_results(paper = "Realistic", study = "realistic-questions", causes = causes, rbind(
  do.call(rbind, lapply(c("psa_smooth", "psa_rule", "linear_logits", "ca125"), run_questions)),
  run_combination("eight useless markers, n = 1000", double(8L), 1000, 300),
  run_combination("five normal markers, n = 5000", c(0.8, 0.5, -0.5, 0.3, 0), 5000, 60),
  run_design("psa_smooth", "guesses"), run_design("psa_smooth", "a pilot"), run_design("ca125", "a pilot"),
  do.call(rbind, lapply(c("grey_zone", "faecal_blood", "flchain_death", "gbsg_grade"), run_groups))
))
