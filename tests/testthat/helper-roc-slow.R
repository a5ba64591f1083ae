# Slow, direct versions of the ROC estimators, written from the papers' formulas.

# The volume as a sum over all tuples of distinct subjects. `weights` has a column for each class.
slow_volume <- function(marker, weights, distinct = TRUE) {
  tuples <- as.matrix(expand.grid(rep(list(seq_along(marker)), ncol(weights))))
  if (distinct) tuples <- tuples[apply(tuples, 1, anyDuplicated) == 0, ]
  product <- Reduce(`*`, lapply(seq_len(ncol(weights)), function(k) weights[tuples[, k], k]))
  score <- apply(matrix(marker[tuples], nrow(tuples)), 1, function(x) {
    if (is.unsorted(x)) 0 else 1 / prod(factorial(rle(x)$lengths))
  })
  sum(score * product) / sum(product)
}

# To Duc's (5.5). The parameters are the disease model's, class by class against the last, then the
# verification model's, then lambda.
slow_joint_likelihood <- function(parameters, x, class) {
  free <- max(class, na.rm = TRUE) - 1
  slopes <- matrix(parameters[seq_len(ncol(x) * (free + 1))], ncol(x))
  lambda <- c(utils::tail(parameters, free), 0)
  odds <- cbind(exp(x %*% slopes[, seq_len(free)]), 1)
  rho <- odds / rowSums(odds)
  chance <- stats::plogis(outer(drop(x %*% slopes[, free + 1]), lambda, "+"))
  verified <- which(!is.na(class))
  sum(
    log((rho * chance)[cbind(verified, class[verified])])
  ) + sum(log(rowSums(rho * (1 - chance))[-verified]))
}

weights_of <- function(fit) {
  as.matrix(vb_weights(fit)[-(1:3)])
}

# A small study with `classes` classes, ties in the marker, and mild verification bias.
roc_study <- function(seed, n = 150, classes = 3, digits = 1) {
  set.seed(seed)
  truth <- rep_len(seq_len(classes), n)
  data <- data.frame(
    truth, x = round(rnorm(n, truth), digits), z = rnorm(n, truth / 2), id = sample(25, n, TRUE)
  )
  data$y <- ifelse(runif(n) < plogis(0.6 + 0.4 * (data$x - mean(data$x)) + 0.2 * data$z), truth, NA)
  data
}

roc_fit <- function(data, method = "spe", ..., formula = y ~ x, models = ~ x + z) {
  vb_roc(formula, data, method, models, models, ...)
}

roc_corrections <- c("fi", "msi", "ipw", "spe", "knn")

roc_numbers <- function(table) {
  unlist(table[c("estimate", "std.error", "conf.low", "conf.high")])
}
