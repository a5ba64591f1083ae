# Random studies of a classifier, for test-property-confusion.R and validation/random-confusion.R.

# How the items to check are drawn: at random; as many of each label; by the root of each label's size; more
# of those with a low score; more of those on which two classifiers differ; and at a rate for each site.
confusion_kinds <- c("random", "equal", "root", "unsure", "disputed", "sites")

# A population of `rows` items with its `truth`, two classifiers, a `score` for the first, and a `site`.
# Classes differ in size and in how hard they are, and each has one that it is often mistaken for.
labelled_items <- function(rows, classes, skew = runif(1L, 0, 1.5), skill = runif(1L, 0.8, 3)) {
  sizes <- seq_len(classes)^-skew * exp(rnorm(classes, 0, 0.3))
  truth <- sample.int(classes, rows, TRUE, sizes)
  site <- sample.int(3L, rows, TRUE)
  ease <- rnorm(rows)
  logit <- skill + rnorm(classes, 0, 0.5)[truth] + 1.2 * ease + 0.4 * (site - 2)
  label <- function(shift) {
    twin <- (seq_len(classes) + sample.int(classes - 1L, classes, TRUE) - 1L) %% classes + 1L
    other <- ifelse(runif(rows) < 0.5, twin[truth], sample.int(classes, rows, TRUE, sizes))
    other[other == truth] <- twin[truth][other == truth]
    factor(ifelse(runif(rows) < plogis(logit + shift), truth, other), seq_len(classes))
  }
  data.frame(
    truth = factor(truth, seq_len(classes)), label = label(0), rival = label(-0.4),
    score = plogis(ease + rnorm(rows, 0, 0.6)), site = letters[site]
  )
}

# A study of a `kind`, whose `data` are drawn from a `population` ten times as large.
random_confusion <- function(kind = sample(confusion_kinds, 1L), classes = sample(c(2:6, 8, 10, 15, 20), 1L),
                             checked = round(10^runif(1L, 2, 3)), rows = sample(c(3000, 10000), 1L)) {
  population <- labelled_items(10 * rows, classes)
  data <- population[sample.int(nrow(population), rows, TRUE), ]
  sizes <- tabulate(data$label, classes)[data$label]
  rate <- switch(kind,
    random = rep(1, rows), equal = 1 / sizes, root = 1 / sqrt(sizes), unsure = 1 + 4 * (data$score < 0.3),
    disputed = 1 + 3 * (data$label != data$rival), sites = c(a = 1, b = 2, c = 5)[data$site]
  )
  data$chance <- pmin(unname(rate) * checked / sum(rate), 1)
  drawn <- if (kind %in% c("equal", "root")) {
    order <- order(data$label, runif(rows))
    replace(logical(rows), order, diff(floor(runif(1L) + c(0, cumsum(data$chance[order])))) > 0)
  } else {
    runif(rows) < data$chance
  }
  data$truth[!drawn] <- NA
  scored <- kind == "unsure" || runif(1L) < 0.3
  list(
    settings = data.frame(kind, classes, checked, rows, scored), data = data, population = population,
    formula = if (kind == "disputed" || runif(1L) < 0.2) truth ~ label + rival else truth ~ label,
    covariates = if (kind == "sites") (if (scored) ~ site + score else ~site) else if (scored) ~score
  )
}

# The terms of a matrix with labels in rows, in the order of tidy(), straight from their definitions.
slow_confusion_terms <- function(counts) {
  shares <- counts / sum(counts)
  hits <- diag(shares)
  labelled <- rowSums(shares)[seq_along(hits)]
  members <- colSums(shares)
  each <- rbind(members, hits / labelled, hits / members, 2 * hits / (labelled + members))
  chance <- sum(labelled * members)
  unname(c(sum(hits), mean(each[3L, ]), (sum(hits) - chance) / (1 - chance), mean(each[4L, ]), each))
}

# A row for each term that has an estimate, with its `target`, and what the true chances give.
# Two classifiers' differences have the term "difference".
judge_confusion <- function(design) {
  fit_with <- function(...) quietly(vb_confusion(design$formula, design$data, design$covariates, ...))
  fit <- fit_with(ignore = ~ chance + rival)
  paired <- length(fit$classifiers) == 2L
  estimates <- function(one) {
    own <- tidy(tidy(one))
    rbind(own, if (paired) transform(tidy(vb_compare(one))[names(own)], term = "difference"))
  }
  true <- estimates(quietly(fit_with(verification = vb_known(~chance))))
  targets <- sapply(design$population[fit$classifiers], function(labels) {
    slow_confusion_terms(table(labels, design$population$truth))
  })
  later <- targets[-4L * seq_along(fit$levels) - 1L, ]
  found <- data.frame(
    design$settings, estimates(fit),
    target = c(targets[, 1L], if (paired) c(later[, 2L], later %*% c(1, -1))),
    true_estimate = true$estimate, true_error = true$std.error,
    warnings = paste(unique(fit$warnings$cause), collapse = " ")
  )
  found[!is.na(found$estimate + found$target), ]
}
