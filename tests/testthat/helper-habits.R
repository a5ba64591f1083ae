# One entry for each fitting function, which test-habits.R puts through the habits of R users and through
# every generic. `call` fits the model to habits_data(); `truth` and `record` name its outcomes' columns,
# `covariate` says whether its first formula can take the number `x`, and `regression` whether it has
# coefficients for it. `refuses` lists the generics that have no meaning for it.
habit <- function(call, truth = NULL, record = NULL, covariate = TRUE, regression = covariate,
                  refuses = NULL) {
  list(
    call = substitute(call), truth = truth, record = record, covariate = covariate, regression = regression,
    refuses = refuses
  )
}

no_regression <- c("model.matrix", "fitted", "residuals", "predict")

habit_families <- list(
  roc = habit(vb_roc(truth ~ x), "truth", regression = FALSE, refuses = c(no_regression, "anova")),
  confusion = habit(
    vb_confusion(truth ~ record, covariates = ~x), "truth", "record", FALSE,
    refuses = c(no_regression, "anova", "logLik")
  ),
  table = habit(
    vb_2x2(truth ~ drug, record ~ truth), "truth", "record", FALSE, refuses = c(no_regression, "augment")
  ),
  logistic = habit(vb_logistic(truth ~ x, record ~ truth), "truth", "record"),
  likelihood = habit(vb_logistic(truth ~ x, record ~ truth, method = "ml"), "truth", "record"),
  regress = habit(vb_regress(truth ~ x, proxies = truth ~ record, family = binomial), "truth", "record"),
  regress_cox = habit(
    vb_regress(Surv(time, truth) ~ x, proxies = truth ~ record), "truth", "record", refuses = "residuals"
  ),
  errors = habit(vb_misclassification(noted ~ x, cause ~ x), "cause", "noted", refuses = "residuals"),
  hazards = habit(
    vb_hazards(Surv(time, noted) ~ x, truth = cause ~ x), "cause", "noted", refuses = "residuals"
  ),
  cox = habit(
    vb_hazards(Surv(time, noted) ~ x, truth = cause ~ 1, baseline = "cox"), "cause", "noted",
    refuses = "residuals"
  ),
  shared = habit(
    vb_cuminc(Surv(time, noted) ~ drug, truth = cause ~ 1, times = 1:2), "cause", "noted", FALSE,
    refuses = c(no_regression, "augment", "anova", "logLik")
  ),
  cuminc = habit(
    vb_cuminc(Surv(time, noted) ~ drug, times = 1:2), NULL, "noted", FALSE,
    refuses = c(no_regression, "augment", "anova", "logLik")
  ),
  subtypes = habit(vb_subtypes(case ~ x, ~ er + pr), NULL, "case", refuses = "residuals")
)

habits_data <- function(n = 900) {
  withr::local_seed(1)
  x <- rnorm(n)
  drug <- rbinom(n, 1, 0.5)
  full <- rbinom(n, 1, plogis(x + drug / 2 - 0.5))
  flip <- function(values, other) ifelse(runif(n) < 0.15, other, values)
  true_cause <- sample(0:2, n, TRUE)
  checked <- runif(n) < 0.5
  trait <- function() ifelse(full == 1 & runif(n) < 0.8, rbinom(n, 1, 0.5), NA)
  data.frame(
    x, drug, truth = ifelse(checked, full, NA), record = flip(full, 1 - full), time = rexp(n, 0.4),
    cause = ifelse(checked & true_cause > 0, true_cause, NA),
    noted = flip(true_cause, c(0, 2, 1)[true_cause + 1]),
    case = full, er = trait(), pr = trait(), n = sample(1:3, n, TRUE), site = sample(60, n, TRUE)
  )
}

# The family's call with further arguments, and with `x` in its formulas replaced by `term`.
habit_call <- function(family, ..., term = quote(x)) {
  call <- do.call(substitute, list(family$call, list(x = term)))
  as.call(c(as.list(call), eval(substitute(alist(...)))))
}

habit_fit <- function(family, data, ..., term = quote(x)) {
  call <- habit_call(family, ..., term = term)
  call$data <- data
  suppressMessages(eval(call, parent.frame()))
}

habit_numbers <- function(fit) {
  unname(as.matrix(tidy(fit)[c("estimate", "std.error")]))
}

# The classes of the warnings that `code` gives, even if it then fails.
habit_warnings <- function(code) {
  classes <- character()
  note <- function(condition) {
    classes <<- c(classes, class(condition))
    invokeRestart("muffleWarning")
  }
  try(withCallingHandlers(code, warning = note), silent = TRUE)
  classes
}
