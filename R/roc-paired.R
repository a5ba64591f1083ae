# vb_compare() at cuts: two tests that were read on the same subjects.

compare_at_cuts <- function(fit, cuts, alternative, settings) {
  request <- accuracy_request(fit, cuts)
  markers <- names(fit$markers)
  if (length(request$keys$term) != length(markers) * length(accuracy_terms(fit))) {
    abort("bad_cuts", "`cuts` must be one set for all the markers, or a named list with one set for each.")
  }
  kept <- which(!startsWith(request$keys$term, "lr_"))
  rates <- unique(request$keys$term[kept])
  pairs <- ordered_pairs(length(markers))
  check_term_count(2L * length(rates) * ncol(pairs), "fit")
  places <- matrix(seq_along(kept), length(rates))
  ends <- rbind(as.vector(places[, pairs[1L, ]]), as.vector(places[, pairs[2L, ]]))
  found <- analyse(fit, request$summaries, settings, matrix(kept[ends], 2L), kept)
  warn_undefined(found$estimate[seq_along(kept)], request$keys$term[kept])
  logged <- with_log_ratios(found, ends)
  if (!is_corrected(fit) && !sample_has(fit$sample, "clusters")) logged$df[] <- Inf
  # Few subjects may tell two tests apart. The adjusted interval allows for one more on each side.
  logged$error <- sqrt(logged$error^2 + 2 * (logged$unseen$own %||% 0)^2)
  if (any(logged$error < 1e-12, na.rm = TRUE)) {
    warn("boundary", "No subject tells two of the tests apart in some term, so its interval has no width.")
  }
  ratio <- seq_along(logged$estimate) > ncol(ends)
  unlog <- function(terms) replace(terms, col(terms) > ncol(ends), exp(terms[, ratio]))
  found <- derive_terms(logged, unlog, function(terms) diag(ifelse(ratio, exp(terms), 1)))
  pair <- rep(paste(markers[pairs[1L, ]], "-", markers[pairs[2L, ]]), each = length(rates))
  keys <- list(
    marker = c(pair, rep(paste(markers[pairs[1L, ]], "/", markers[pairs[2L, ]]), each = length(rates))),
    term = c(rep(rates, ncol(pairs)), rep(paste0(rates, "_ratio"), ncol(pairs)))
  )
  shown <- request$keys[startsWith(names(request$keys), "cut")]
  first <- match(markers, request$keys$marker)
  at <- do.call(paste, c(unname(lapply(shown, function(cut) signif(cut[first], 6L))), sep = ", "))
  roc_estimates(
    fit, found, keys, t(unlog(t(confidence_limits(logged, "plain")))), "Differences and ratios of accuracy",
    difference_tests(logged, alternative),
    paste0(
      "Cut-offs: ", paste0("`", markers, "` at ", at, collapse = "; "), ". ", alternative_note(alternative)
    )
  )
}

# `found` ends with the differences between its terms `ends`. This keeps those, and adds the logs of the same
# terms' ratios, which an unseen subject moves through the difference.
with_log_ratios <- function(found, ends) {
  width <- length(found$estimate)
  differences <- width - ncol(ends) + seq_len(ncol(ends))
  logs <- function(terms, side) log(pmax(terms[, ends[side, ], drop = FALSE], 0))
  log_slopes <- function(terms, side) selector(ends[side, ], width, 1 / terms[ends[side, ]])
  derive_terms(
    found, function(terms) cbind(terms[, differences, drop = FALSE], logs(terms, 1L) - logs(terms, 2L)),
    function(terms) rbind(selector(differences, width), log_slopes(terms, 1L) - log_slopes(terms, 2L)),
    function(terms) {
      rbind(selector(differences, width), selector(differences, width, 2 / colSums(matrix(terms[ends], 2L))))
    }
  )
}
