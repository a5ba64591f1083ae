# Accuracy in a population with another prevalence, where sensitivity and specificity are the study's. The
# terms come in sixes, in the order of accuracy_terms().

read_prevalence <- function(prevalence, fit) {
  if (!is.null(prevalence)) {
    check_class_count(fit, 2L, "`prevalence`", "Leave it out.")
    check_numbers(prevalence, "prevalence", 0, 1, open = TRUE)
  }
}

at_prevalence <- function(what, prevalence) {
  if (is.null(prevalence)) what else paste(what, "at a prevalence of", signif(prevalence, 4L))
}

# Bayes's rule.
move_predictive_values <- function(found, prevalence) {
  first <- seq(1L, length(found$estimate), 6L)
  shares <- function(terms) {
    cases <- prevalence * terms[, first]
    others <- (1 - prevalence) * terms[, first + 1L]
    list(cases = cases, others = others, positive = cases + 1 - prevalence - others)
  }
  value <- function(terms) {
    own <- shares(terms)
    terms[, first + 2L] <- own$cases / own$positive
    terms[, first + 3L] <- own$others / (1 - own$positive)
    terms
  }
  slopes <- function(terms) {
    own <- shares(rbind(terms))
    width <- length(terms)
    rows <- function(by_cases, by_others) {
      selector(first, width, prevalence * by_cases) +
        selector(first + 1L, width, (1 - prevalence) * by_others)
    }
    jacobian <- diag(width)
    jacobian[first + 2L, ] <- rows(own$positive - own$cases, own$cases) / own$positive^2
    jacobian[first + 3L, ] <- rows(own$others, 1 - own$positive - own$others) / (1 - own$positive)^2
    jacobian
  }
  derive_terms(found, value, slopes)
}

# The odds after a test are those before it times its likelihood ratio, whose `limits` therefore give theirs.
moved_limits <- function(found, limits, terms, prevalence) {
  if (found$inference != "adjusted") {
    return(confidence_limits(found, "plain"))
  }
  risk <- function(term) 1 / (1 + (1 - prevalence) / (prevalence * limits[terms == term, , drop = FALSE]))
  limits[terms == "ppv", ] <- risk("lr_positive")
  limits[terms == "npv", ] <- 1 - risk("lr_negative")[, 2:1]
  limits
}

# From the accuracy at each of the `thresholds`, the net benefit of the marker and that of treating everyone.
move_net_benefit <- function(found, thresholds, prevalence) {
  width <- length(found$estimate)
  first <- seq(1L, width, 6L)
  harm <- rep_len((1 - prevalence) * thresholds / (1 - thresholds), length(first))
  weights <- (selector(first, width, prevalence) + selector(first + 1L, width, harm)) %x% c(1, 0)
  linear_terms(found, weights, as.vector(rbind(-harm, prevalence - harm)))
}
