# The simulation designs of To Duc's and Alonzo's theses. Each gives the columns `class` (`NA` if not
# verified), `marker`, `covariate` and `true_class`.

roc_scenarios <- function() {
  c(toduc_surface_scenarios(), toduc_vus_scenarios(), toduc_nonignorable_scenarios(), alonzo_scenarios())
}

verify_with <- function(probability, truth, ...) {
  observed <- replace(truth, stats::runif(length(truth)) > probability, NA)
  plain_frame(list(class = observed, ..., true_class = truth))
}

draw_normal_rows <- function(n, covariance) {
  matrix(stats::rnorm(n * nrow(covariance)), n) %*% chol(covariance)
}

# Three classes, in which the marker and the covariates are normal with means that rise by `step`.
# `covariance` holds the lower triangle, column by column.
draw_normal_classes <- function(n, step, covariance, log_odds) {
  class <- sample.int(3L, n, replace = TRUE, prob = c(0.4, 0.35, 0.25))
  lower <- diag(length(step))
  lower[lower.tri(lower, diag = TRUE)] <- covariance
  # chol() reads only the upper triangle.
  values <- outer(class, step) + draw_normal_rows(n, t(lower))
  colnames(values) <- c("marker", "covariate", "covariate2", "covariate3")[seq_along(step)]
  chance <- stats::plogis(drop(cbind(1, values) %*% log_odds))
  do.call(verify_with, c(list(chance, class), as.data.frame(values)))
}

normal_vus <- function(step, variance) {
  gap <- step / sqrt(variance)
  ordered <- function(z) stats::pnorm(z + gap) * stats::pnorm(gap - z) * stats::dnorm(z)
  stats::integrate(ordered, -Inf, Inf, rel.tol = 1e-9)$value
}

toduc_vus_scenarios <- function() {
  case <- function(number, step, covariance, log_odds) {
    new_scenario(
      paste("To Duc, Section 4.2.1, Case", number), "VUS; normal classes, logistic verification", 200,
      function() c(VUS = normal_vus(step[[1L]], covariance[[1L]])),
      function(n) draw_normal_classes(n, step, covariance, log_odds)
    )
  }
  list(
    toduc_vus_1 = case("I", c(3, 2), c(1.2, 1, 1), c(1, -2.87, 4.06)),
    toduc_vus_2 = case("II", c(2, 1), c(1.75, 0.1, 2.5), c(1, -2.2, 4)),
    toduc_vus_3 = case("III", c(2, 1), c(5.5, 3, 2.5), c(1, -2.2, 4))
  )
}

# The true class fractions, from a function that gives a class's share below a cut.
true_fractions <- function(below, cuts) {
  c(
    TCF1 = below(cuts[[1L]], 1L), TCF2 = below(cuts[[2L]], 2L) - below(cuts[[1L]], 2L),
    TCF3 = 1 - below(cuts[[2L]], 3L)
  )
}

toduc_surface_scenarios <- function() {
  normal <- function(source, description, n, step, covariance, log_odds) {
    truth <- function(cuts = c(2, 4)) {
      below <- function(cut, class) stats::pnorm(cut, 2 * class, sqrt(1.75))
      c(true_fractions(below, cuts), VUS = normal_vus(2, 1.75))
    }
    generate <- function(n, cuts) draw_normal_classes(n, step, covariance, log_odds)
    new_scenario(source, description, n, truth, generate)
  }
  latent <- function(source, description, log_odds) {
    truth <- function(cuts = c(-1, -0.5)) true_fractions(latent_share_below, cuts)
    new_scenario(source, description, 1000, truth, function(n, cuts) draw_latent_classes(n, log_odds))
  }
  list(
    toduc_surface_1 = normal(
      "To Duc, Section 3.3.1, Study 1", "Class fractions at `cuts`; normal classes", 250,
      c(2, 1), c(1.75, 0.1, 2.5), c(0.5, -0.3, 0.75)
    ),
    toduc_surface_3 = latent(
      "To Duc, Section 3.3.1, Study 3", "Class fractions at `cuts`; classes cut from a latent score",
      c(0.1, -1.53, 1)
    ),
    toduc_knn_2 = latent(
      "To Duc, Section 3.3.2, second study", "As Study 3, with about a quarter verified", c(-1.5, -0.35, -1.5)
    ),
    toduc_knn_3 = normal(
      "To Duc, Section 3.3.2, third study", "As Study 1, with `covariate2` and `covariate3`", 500,
      c(2, 1, 1.5, 0.5), c(1.75, 0.1, -0.2, 0.5, 2.5, 0.5, -0.3, 1, 0.7, 1.2), c(-0.7, -0.35, 0.2, 0.8, -0.6)
    )
  )
}

latent_thresholds <- function() {
  stats::qnorm(c(0, 0.4, 0.75, 1))
}

draw_latent_classes <- function(n, log_odds) {
  score <- stats::rnorm(n)
  marker <- stats::rnorm(n, score / 2, 0.5)
  covariate <- stats::rnorm(n, score, 0.5)
  chance <- stats::plogis(drop(cbind(1, marker, covariate) %*% log_odds))
  verify_with(chance, findInterval(score, latent_thresholds()), marker = marker, covariate = covariate)
}

latent_share_below <- function(cut, class) {
  ends <- latent_thresholds()[class + 0:1]
  below <- function(score) stats::pnorm(cut, score / 2, 0.5) * stats::dnorm(score)
  stats::integrate(below, ends[[1L]], ends[[2L]])$value / diff(stats::pnorm(ends))
}

toduc_nonignorable_scenarios <- function() {
  case <- function(number, means, covariance, disease, verification, lambda) {
    class_odds <- function(x) exp(cbind(x %*% disease, 0))
    generate <- function(n) {
      x <- cbind(1, rep(means, each = n) + draw_normal_rows(n, covariance))
      class <- draw_classes(class_odds(x))
      chance <- stats::plogis(drop(x %*% verification) + c(lambda, 0)[class])
      verify_with(chance, class, marker = x[, 2L], covariate = x[, 3L])
    }
    truth <- function() {
      c(VUS = grid_vus(class_odds, means, covariance), lambda1 = lambda[[1L]], lambda2 = lambda[[2L]])
    }
    description <- "VUS; verification depends on the class"
    new_scenario(paste("To Duc, Section 5.3, Scenario", number), description, 500, truth, generate)
  }
  # Scenario I has the parameters of Table 5.2; those in the text of Section 5.3 are Scenario II's.
  list(
    toduc_nonignorable_1 = case(
      "I", c(3.7, 1.85), matrix(c(3.71, 1.36, 1.36, 3.13), 2L),
      cbind(c(15, -3.3, -0.7), c(9.5, -1.7, -0.3)), c(2, 0.5, -1.2), c(-2, -1)
    ),
    toduc_nonignorable_2 = case(
      "II", c(0.65, -0.3), diag(c(1, 0.64)),
      cbind(c(4.6, -3.3, -6.4), c(4, -1.7, -3.2)), c(1, 1.2, -1.5), c(-2.5, -1)
    )
  )
}

# The VUS by quadrature, when the marker and the covariate are normal and the class depends on both.
grid_vus <- function(class_odds, means, covariance) {
  z <- cbind(rep(seq(-6, 6, 0.04), 61L), rep(seq(-6, 6, 0.2), each = 301L))
  odds <- class_odds(cbind(1, rep(means, each = nrow(z)) + z %*% chol(covariance)))
  mass <- rowsum(odds / rowSums(odds) * exp(-rowSums(z^2) / 2), z[, 1L])
  mass <- sweep(mass, 2L, colSums(mass), "/")
  below <- apply(mass, 2L, cumsum) - mass / 2
  sum(below[, 1L] * mass[, 2L] * (1 - below[, 3L]))
}

# Disease is a latent Z1 + Z2 past its 90th centile. `loadings` are the marker's on Z1 and Z2.
alonzo_scenarios <- function() {
  case <- function(loadings) {
    new_scenario(
      "Alonzo, Section 6.4",
      paste0(
        "Two classes; marker loadings ", toString(loadings), "; all verified above its 80th centile and ",
        "a fifth below. Adds `chance` and an equally good `rival` marker; clusters if `cluster_size` > 1"
      ),
      1000, function(cluster_size) alonzo_truth(loadings),
      function(n, cluster_size = 1) draw_alonzo(n, loadings, check_count(cluster_size, "cluster_size"))
    )
  }
  list(
    alonzo_auc_1 = case(c(1, 1)), alonzo_auc_2 = case(c(0.5, 0.5)), alonzo_auc_3 = case(c(1, 0)),
    alonzo_auc_4 = case(c(0, 0))
  )
}

alonzo_spread <- function(loadings) {
  sqrt(sum(loadings^2) / 2 + 0.25)
}

# Within a cluster, half the variance of each latent part and each error is shared.
draw_alonzo <- function(n, loadings, cluster_size) {
  cluster <- (seq_len(n) - 1L) %/% cluster_size + 1L
  draw <- function(variance) {
    (stats::rnorm(max(cluster))[cluster] + stats::rnorm(n)) * sqrt(variance / 2)
  }
  latent <- cbind(draw(0.5), draw(0.5))
  marker <- drop(latent %*% loadings) + draw(0.25)
  chance <- ifelse(marker > stats::qnorm(0.8) * alonzo_spread(loadings), 1, 0.2)
  verify_with(
    chance, 1L + (rowSums(latent) > stats::qnorm(0.9)), marker = marker,
    covariate = rowSums(latent) + draw(0.25), rival = drop(latent %*% loadings) + draw(0.25),
    chance = chance, cluster = cluster
  )
}

# The AUC, the prevalence (class 2), the cut with a specificity of 0.8, and the sensitivity there. The
# attribute "curve" holds the true sensitivity at specificities in steps of 0.025.
alonzo_truth <- function(loadings) {
  correlation <- sum(loadings) / 2 / alonzo_spread(loadings)
  z <- seq(-7, 7, 0.002)
  diseased <- stats::pnorm((correlation * z - stats::qnorm(0.9)) / sqrt(1 - correlation^2))
  mass <- cbind(1 - diseased, diseased) * stats::dnorm(z)
  mass <- sweep(mass, 2L, colSums(mass), "/")
  below <- apply(mass, 2L, cumsum) - mass / 2
  at <- function(values, specificity) stats::approx(below[, 1L], values, specificity, ties = mean)$y
  grid <- seq_len(39L) / 40
  truth <- c(
    AUC = sum(below[, 1L] * mass[, 2L]), `2` = 0.1, cut = at(z, 0.8) * alonzo_spread(loadings),
    sensitivity = 1 - at(below[, 2L], 0.8), specificity = 0.8, `marker - rival` = 0
  )
  structure(truth, curve = data.frame(specificity = grid, sensitivity = 1 - at(below[, 2L], grid)))
}
