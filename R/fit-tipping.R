# The search for a tipping point, and vb_tipping() for regressions.

lambda_grid <- function(lambda, free) {
  axes <- if (is.list(lambda)) lambda else if (!is.matrix(lambda)) rep(list(lambda), free)
  crossed <- !is.matrix(lambda) && !is.data.frame(lambda)
  check_numbers(unlist(lambda, use.names = FALSE), "lambda", -30, 30, size = NULL)
  if ((if (crossed) length(axes) else ncol(lambda)) != free || any(lengths(axes) == 0L)) {
    abort("bad_argument", "`lambda` must give values for ", count_of(free, "class", "classes"), ".")
  }
  check_count(if (crossed) prod(lengths(axes)) else nrow(lambda), "lambda's number of points", limit = 1e4)
  unname(as.matrix(if (crossed) expand.grid(axes) else lambda)) + 0
}

# Returns `lambda` and its `row`, or `NULL`.
find_tipping_point <- function(grid, rows, evaluate, value, refine) {
  origin <- evaluate(double(ncol(grid)))
  if (is.na(origin[["conf.low"]])) {
    return(NULL)
  }
  # How far the interval is from reaching the value, on the side where the value lies.
  side <- if (value < origin[["estimate"]]) c(conf.low = 1) else c(conf.high = -1)
  shortfall <- function(lambda) side[[1L]] * (evaluate(lambda)[[names(side)]] - value)
  if (side * (origin[[names(side)]] - value) <= 0) {
    return(list(lambda = double(ncol(grid)), row = origin))
  }
  reached <- which(side * (rows[, names(side)] - value) <= 0)
  if (length(reached) == 0L) {
    return(NULL)
  }
  nearest <- reached[[which.min(rowSums(grid[reached, , drop = FALSE]^2))]]
  if (!refine) {
    return(list(lambda = grid[nearest, ], row = rows[nearest, ]))
  }
  lambda <- nearest_root(shortfall, grid[nearest, ], apply(rbind(grid, 0), 2L, range))
  list(lambda = lambda, row = evaluate(lambda))
}

# The root of `f` nearest to zero, near a point `beyond` it and within the box `limits`. After finding
# the root on that ray, it moves to the nearest point of the tangent plane until that settles.
nearest_root <- function(f, beyond, limits) {
  along <- function(share) f(share * beyond)
  on_ray <- beyond * tryCatch(stats::uniroot(along, c(0, 1), tol = 1e-6)$root, error = function(error) 1)
  point <- on_ray
  for (step in seq_len(if (length(point) > 1L) 20L else 0L)) {
    here <- f(point)
    slope <- apply(diag(1e-4, length(point)), 1L, function(nudge) f(point + nudge) - here) / 1e-4
    moved <- slope * (sum(slope * point) - here) / sum(slope^2)
    if (!isTRUE(all(moved >= limits[1L, ] & moved <= limits[2L, ]))) break
    if (max(abs(moved - point)) < 1e-3) {
      return(if (sum(moved^2) < sum(on_ray^2)) moved else on_ray)
    }
    point <- moved
  }
  on_ray
}

# How a regression's coefficients move with lambda: `at(lambda)` gives their table. It also has the `variable`
# that moves, its `first` coefficient if it has any, and the `event` whose log odds rise or else the `unit` of
# its shift.
departures <- function(fit, settings) {
  UseMethod("departures")
}

regression_tipping <- function(fit, lambda, term, value, settings) {
  moving <- departures(fit, settings)
  terms <- names(coef(fit, complete = FALSE))
  default <- c(intersect(moving$first, terms), setdiff(terms, "(Intercept)"), terms)[[1L]]
  term <- check_choice(term %||% default, terms, "term")
  value <- unname(check_numbers(value %||% 0, "value"))
  grid <- lambda_grid(lambda, 1L)
  evaluate <- function(lambda) {
    lost <- function(error) if (lambda == 0) stop(error)
    table <- tryCatch(quietly(moving$at(lambda)), veribias_error = lost)
    vapply(estimate_columns, function(name) c(table[[name]][table$term == term], NA_real_)[[1L]], 0)
  }
  rows <- t(vapply(grid[, 1L], evaluate, double(4L)))
  warn_lambdas_lost(rows)
  tabulate_rows <- function(lambda, rows) {
    new_estimates(
      fit, list(lambda1 = lambda, term = term), rows[, "estimate"], rows[, "std.error"]^2, settings$level,
      rows[, c("conf.low", "conf.high")],
      if (is.null(moving$unit)) list(odds_ratio = exp(lambda)) else list(shift = lambda * moving$unit),
      heading = paste0(
        "Coefficient of ", term, " if, against like validated subjects, the unvalidated have ",
        if (is.null(moving$unit)) {
          paste("log odds of", moving$event, "higher by lambda")
        } else {
          paste0(moving$variable, " higher by lambda standard deviations of ", signif(moving$unit, 3L))
        }
      )
    )
  }
  table <- tabulate_rows(grid[, 1L], rows)
  known <- function(lambda) if (lambda %in% grid) rows[match(lambda, grid), ] else evaluate(lambda)
  point <- find_tipping_point(grid, rows, known, value, settings$inference != "bootstrap")
  if (!is.null(point)) {
    tipping <- tidy(tabulate_rows(point$lambda, rbind(point$row)))
    attr(table, "tipping") <- cbind(tipping, distance = abs(point$lambda))
  }
  attr(table, "setting") <- c(
    list(value = value, level = settings$level),
    moving[intersect(c("variable", "event", "unit"), names(moving))]
  )
  class(table) <- c("vb_tipping", class(table))
  table
}

warn_lambdas_lost <- function(rows) {
  if (anyNA(rows[, "estimate"])) {
    warn(
      "no_convergence", "There is no fit at ", sum(is.na(rows[, "estimate"])), " of the ", nrow(rows),
      " values of lambda, which are `NA`. Try a narrower range."
    )
  }
}

# What a `lambda` means for a regression, from its table's `setting`.
describe_departure <- function(lambda, setting) {
  if (is.null(setting$unit)) {
    paste("the unvalidated have", signif(exp(lambda), 2L), "times the odds of", setting$event)
  } else {
    paste(
      setting$variable, "is", signif(abs(lambda) * setting$unit, 2L), if (lambda > 0) "higher" else "lower",
      "in the unvalidated"
    )
  }
}
