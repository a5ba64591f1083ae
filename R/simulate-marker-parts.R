# What the studies of simulate-markers.R are made of. Each gives the columns `class` (`NA` if not verified),
# `marker`, `age` and `true_class`.

# `draw(n)` gives `class`, `marker` and `age`, and `chance(marker, age)` the probability of being
# verified. `below(x)` has a column for each class: its share below each `x`. Between two neighbours of
# `grid` the marker has one value, or varies too little to matter. `cuts` is a matrix of typical ones.
marker_scenario <- function(source, description, cuts, draw, chance, below, grid) {
  typical <- cuts + 0
  truth <- function(cuts = typical[1L, ]) {
    shares <- below(cuts)
    volume <- tied_volume(diff(below(c(-Inf, grid(), Inf))))
    found <- if (ncol(shares) == 2L) {
      c(AUC = volume, sensitivity = 1 - shares[[2L]], specificity = shares[[1L]])
    } else {
      fractions <- diag(diff(rbind(0, shares, 1)))
      c(stats::setNames(volume, if (ncol(shares) == 3L) "VUS" else "HUM"), TCF = fractions)
    }
    structure(found, cuts = typical)
  }
  generate <- function(n, cuts) {
    drawn <- draw(n)
    verify_with(chance(drawn$marker, drawn$age), drawn$class, marker = drawn$marker, age = drawn$age)
  }
  new_scenario(source, description, 5000, truth, generate)
}

# A marker that is normal given the class and the age, before `shape()` rounds or transforms it.
# `threshold(x)` is the latent value below which the marker is less than `x`. `risks(z)` and `means(z)` have
# a column for each class, at the standardised age `z`.
latent_scenario <- function(description, cuts, ages, risks, means, spreads, shape, threshold, chance, grid) {
  draw <- function(n) {
    z <- stats::rnorm(n)
    class <- draw_classes(risks(z))
    latent <- stats::rnorm(n, means(z)[cbind(seq_len(n), class)], spreads[class])
    list(class = class, marker = shape(latent), age = ages[[1L]] + ages[[2L]] * z)
  }
  below <- function(x) {
    z <- seq(-5, 5, 0.25)
    shares <- vapply(seq_along(spreads), function(class) {
      weights <- risks(z)[, class] * stats::dnorm(z)
      below <- stats::pnorm(outer(threshold(x), means(z)[, class], `-`) / spreads[[class]])
      drop(below %*% weights) / sum(weights)
    }, double(length(x)))
    matrix(shares, length(x))
  }
  marker_scenario(
    "Made up, to resemble real studies", description, cbind(cuts), draw, chance, below, function() grid
  )
}

# Subjects are drawn with replacement from `population()`, which gives `class`, `marker` and `age`.
# `chance(marker, age, centile)` also sees the marker's mid-rank in the population.
resampled_scenario <- function(source, description, cuts, population, chance) {
  people <- function() {
    found <- population()
    plain_frame(lapply(found, `[`, stats::complete.cases(found)))
  }
  below <- function(x) {
    groups <- split(people()$marker, people()$class)
    matrix(vapply(groups, function(own) {
      findInterval(x, sort(own), left.open = TRUE) / length(own)
    }, x), length(x))
  }
  centile <- function(marker) {
    all <- sort(people()$marker)
    (findInterval(marker, all) + findInterval(marker, all, left.open = TRUE)) / (2 * length(all))
  }
  marker_scenario(
    source, description, cbind(cuts), function(n) lapply(people(), `[`, sample.int(nrow(people()), n, TRUE)),
    function(marker, age) chance(marker, age, centile(marker)), below,
    function() sort(unique(people()$marker))
  )
}

people_of <- function(data, class, marker) {
  list(class = eval(class, data), marker = eval(marker, data), age = data$age)
}

two_risks <- function(intercept, slope = 0) {
  function(z) cbind(stats::plogis(-intercept - slope * z), stats::plogis(intercept + slope * z))
}

shifted_means <- function(means, slope = 0) {
  function(z) outer(slope * z, means, `+`)
}

safe_log <- function(x) {
  log(pmax(x, 0))
}

log_grid <- exp(seq(-8, 14, 0.01))

# The chance for each range of the marker, given the `limits` above which the next begins.
by_range <- function(limits, chances) {
  function(marker, ...) chances[findInterval(marker, limits, left.open = TRUE) + 1L]
}
