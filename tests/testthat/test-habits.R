# Every fitting function, through the habits of R users and every generic. A family joins in helper-habits.R.
study <- habits_data()

# The calls name columns without quotes, as users do.
# nolint start: object_usage_linter.
habit_inputs <- function(family, name, fit) {
  same <- function(one, other = fit) expect_equal(habit_numbers(one), habit_numbers(other), tolerance = 1e-6)
  takes <- names(formals(get(fit$maker)))

  test_that(paste(name, "takes counts, clusters and subsets as glm() does"), {
    # Repeating rows makes their sites differ in how many are verified.
    if ("ignore" %in% takes) family$call$ignore <- ~site
    counted <- habit_fit(family, study, weights = ~n)
    outside <- study$n
    same(counted, habit_fit(family, study[rep(seq_along(outside), outside), ]))
    same(habit_fit(family, study, weights = n), counted)
    same(habit_fit(family, study, weights = outside), counted)
    same(suppressWarnings(update(fit, data = study, weights = n), classes = "veribias_left_out"), counted)
    expect_error(habit_fit(family, study, weights = n / 2), "vb_known", class = "veribias_bad_counts")
    part <- habit_fit(family, study[study$x > -1, ])
    same(chosen <- habit_fit(family, study, subset = x > -1), part)
    same(habit_fit(family, study, subset = which(study$x > -1)), part)
    same(suppressMessages(update(chosen)), part)
    same(suppressMessages(update(chosen, subset = NULL)))
    expect_identical(chosen$rows, which(study$x > -1))
    if ("cluster" %in% takes) {
      clustered <- habit_fit(family, study, cluster = ~site)
      same(habit_fit(family, study, cluster = site), clustered)
      same(habit_fit(family, study, cluster = study$site), clustered)
    }
    skip_if_not_installed("hardhat")
    same(habit_fit(family, study, weights = hardhat::frequency_weights(outside)), counted)
  })

  test_that(paste(name, "finds its variables without data, and shows the form for a pipe"), {
    same(suppressMessages(eval(family$call, study)))
    same(habit_fit(family, as.list(study)))
    # A column that was looked up in the result of tapply() has one dimension.
    same(habit_fit(family, replace(study, TRUE, lapply(study, array))))
    piped <- as.call(append(as.list(family$call)[1:2], quote(study), 1L))
    expect_error(eval(piped), "data = _", class = "veribias_bad_argument")
    renamed <- stats::setNames(study, sub("^(x|drug)$", "\\U\\1", names(study), perl = TRUE))
    expect_error(habit_fit(family, renamed), "Did you mean `(X|DRUG)`", class = "veribias_unknown_column")
  })

  test_that(paste(name, "reads codes and labels as it is told, and warns of doubtful ones"), {
    outcomes <- c(family$truth, family$record)
    labels <- c("zero", "one", "two")[seq_len(max(study[[outcomes[[1L]]]], na.rm = TRUE) + 1)]
    worded <- replace(study, outcomes, lapply(study[outcomes], function(codes) labels[codes + 1]))
    same(habit_fit(family, worded, levels = labels))
    worded[[outcomes[[1L]]]][which(worded[[outcomes[[1L]]]] == "one")[1:20]] <- "uno"
    merged <- replace(as.list(stats::setNames(nm = labels)), "one", list(c("one", "uno")))
    same(habit_fit(family, worded, levels = merged))
    if ("event" %in% takes) {
      worded <- replace(study, outcomes, lapply(study[outcomes], function(codes) {
        c("No event", "Event")[codes + 1]
      }))
      same(habit_fit(family, worded, event = "Event"))
      expect_true("veribias_label_order" %in% habit_warnings(habit_fit(family, worded)))
    }
    for (code in if (!is.null(family$truth)) list(-1, 999, "Not done", "[Not Evaluated]")) {
      coded <- study
      coded[[family$truth]][is.na(coded[[family$truth]])] <- code
      same(recoded <- habit_fit(family, coded, unverified = code))
      same(suppressMessages(update(recoded)))
      expect_true("veribias_suspicious_code" %in% habit_warnings(habit_fit(family, coded)))
    }
    if (length(outcomes) == 2L) {
      codes <- study[[family$record]]
      flipped <- replace(
        study, family$record, list(if (max(codes) == 1) 1 - codes else c(0, 2, 1)[codes + 1])
      )
      expect_true("veribias_opposite_coding" %in% habit_warnings(habit_fit(family, flipped)))
    }
  })
}

habit_terms <- function(family, name, fit) {
  test_that(paste(name, "honours or refuses special terms"), {
    for (term in expression(pspline(x), s(x), x + frailty(site), x + (1 | site), x + survival::tt(x))) {
      expect_error(habit_fit(family, study, term = term), class = "veribias_special_term")
    }
    call <- habit_call(family, data = study)
    call[[2L]][[3L]] <- quote(x + cluster(site))
    clustered <- habit_fit(family, study, cluster = site)
    expect_equal(habit_numbers(suppressMessages(eval(call))), habit_numbers(clustered))
    expect_equal(habit_numbers(habit_fit(family, study, term = quote(study$x))), habit_numbers(fit))
  })

  test_that(paste(name, "does not let a covariate take the unverified with it"), {
    if (!is.null(family$truth)) {
      gapped <- replace(study, "x", list(ifelse(is.na(study[[family$truth]]), NA, study$x)))
      found <- tryCatch(habit_fit(family, gapped), veribias_unverified_dropped = conditionMessage)
      if (fit$maker == "vb_regress") {
        expect_true("x" %in% found$partial)
      } else {
        expect_match(found, "`x`.*vb_regress")
      }
    }
    expect_equal(nobs(habit_fit(family, transform(study, x = replace(x, which(noted > 0)[1:3], NA)))), 897)
  })
}

habit_new_data <- function(family, name, fit) {
  test_that(paste(name, "freezes its terms, and reads new data as they were meant"), {
    new <- data.frame(x = c(-1, 2), drug = c(FALSE, TRUE))
    fitted_at <- function(one, rows = new) as.matrix(Filter(is.numeric, augment(one, newdata = rows)[-(1:2)]))
    for (term in expression(I(x - mean(x)), I(2 * scale(x)), study$x)) {
      expect_equal(fitted_at(habit_fit(family, study, term = term)), fitted_at(fit), tolerance = 1e-5)
    }
    expect_error(
      fitted_at(habit_fit(family, study, term = quote(cut(x, 2)))), class = "veribias_data_dependent_term"
    )
    numeric <- habit_fit(family, study, term = quote(drug))
    logical <- habit_fit(family, transform(study, drug = drug == 1), term = quote(drug))
    expect_equal(fitted_at(numeric), fitted_at(logical, transform(new, drug = 0:1)), tolerance = 1e-6)
    days <- habit_fit(family, transform(study, x = as.difftime(x, units = "days")))
    hours <- transform(new, x = as.difftime(24 * x, units = "hours"))
    expect_equal(fitted_at(days, hours), fitted_at(fit), tolerance = 1e-6)
    gap <- habit_fit(family, study, term = quote(addNA(ifelse(drug == 1, NA, "a"))))
    expect_equal(habit_numbers(gap), habit_numbers(numeric), tolerance = 1e-6)
    sexes <- transform(study, sex = c("Female", "female", "Male")[site %% 3 + 1])
    expect_true("veribias_look_alike_labels" %in% habit_warnings(habit_fit(family, sexes, term = quote(sex))))
  })
}
# nolint end

habit_generics <- function(family, name, fit) {
  test_that(paste(name, "answers every generic, or says why not"), {
    generics <- c(
      "summary", "coef", "vcov", "confint", "nobs", "tidy", "glance", "augment", "as.data.frame",
      "model.frame",
      "terms", "formula", "model.matrix", "fitted", "residuals", "predict", "anova", "weights", "df.residual",
      "vb_check"
    )
    for (
      generic in setdiff(generics, family$refuses)
    ) expect_false(is.null(get(generic)(fit)), label = generic)
    for (generic in family$refuses) expect_error(get(generic)(fit), class = "veribias_not_supported")
    expect_identical(dim(model.frame(fit))[[1L]], nrow(study))
    expect_s3_class(terms(fit), "terms")
    expect_identical(class(as.data.frame(fit)), "data.frame")
    table <- tidy(fit, conf.int = TRUE, conf.level = 0.8)
    expect_equal(unname(confint(table)), cbind(table$conf.low, table$conf.high))
    expect_equal(confint(table, level = 0.8)[names(coef(fit)), , drop = FALSE], confint(fit, level = 0.8))
    expect_error(tidy(table, conf.level = 0.9), class = "veribias_bad_argument")
    for (generic in c(tidy, confint, coef, vcov)) expect_error(
      generic(fit, levl = 1), class = "veribias_bad_argument"
    )
    expect_identical(tidy(fit, conf.int = TRUE, vcov = NULL, coef_rename = FALSE), tidy(fit))
    expect_identical(glance(fit, gof_map = list()), glance(fit))
    expect_error(tidy(fit, level = 0.8), class = "veribias_bad_argument")
  })

  test_that(paste(name, "is pooled by mice, and drawn as asked"), {
    for (package in c("mice", "ggplot2")) skip_if_not_installed(package)
    pooled <- mice::pool(list(fit, fit))$pooled
    expect_equal(cbind(pooled$estimate, sqrt(pooled$t)), habit_numbers(fit))
    path <- withr::local_tempfile()
    withr::with_pdf(path, plot(fit, col = "#FF0000", lwd = 8, lty = "dotted"), compress = FALSE)
    drawn <- readLines(path, warn = FALSE)
    for (pattern in c("^1.000 0.000 0.000 SCN", "^6.00 w", "^\\[ *0.00 [0-9.]+\\] 0 d")) {
      expect_true(any(grepl(pattern, drawn, useBytes = TRUE)), label = pattern)
    }
    own <- ggplot2::geom_point(ggplot2::aes(.data$a, .data$b), data.frame(a = 0.5, b = 0.5))
    expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(fit) + own), "ggplot_built")
  })
}

habit_ecosystem <- function(family, name, fit) {
  test_that(paste(name, "works in emmeans, car, parameters, lmtest and drop1()"), {
    for (package in c("emmeans", "car", "parameters", "lmtest")) skip_if_not_installed(package)
    slopes <- grep("(^|:)x($|:)", names(coef(fit)))
    wald <- drop(coef(fit)[slopes] %*% solve(vcov(fit)[slopes, slopes], coef(fit)[slopes]))
    expect_equal(car::Anova(fit)$Chisq, wald)
    expect_equal(drop1(fit)$df, length(slopes))
    by_ratio <- grepl("Likelihood", attr(drop1(fit), "heading"))
    expected <- if (by_ratio) deviance(suppressMessages(update(fit, . ~ 1))) - deviance(fit) else wald
    expect_equal(drop1(fit)$statistic, expected)
    means <- summary(emmeans::ref_grid(fit, at = list(x = 0:1)))
    expect_equal(diff(means$prediction[1:2]), coef(fit)[[slopes[[1L]]]])
    expect_equal(parameters::model_parameters(fit, ci = 0.8)$CI_low, unname(confint(fit, level = 0.8)[, 1L]))
    expect_equal(unname(lmtest::coeftest(fit)[, 4L]), tidy(fit)$p.value)
    expect_equal(unname(model.matrix(fit)[, "x"]), study$x)
  })
}

for (name in names(habit_families)) {
  family <- habit_families[[name]]
  fit <- habit_fit(family, study)
  habit_inputs(family, name, fit)
  habit_generics(family, name, fit)
  if (family$covariate) habit_terms(family, name, fit)
  if (family$regression) habit_new_data(family, name, fit)
  if (family$regression) habit_ecosystem(family, name, fit)
}

test_that("every function that makes a fit is in the table", {
  namespace <- asNamespace("veribias")
  makers <- Filter(function(name) "new_fit" %in% all.names(body(namespace[[name]])), lsf.str(namespace))
  tabled <- vapply(habit_families, function(family) as.character(family$call[[1L]]), "")
  expect_identical(setdiff(grep("^vb_", makers, value = TRUE), tabled), character())
})
