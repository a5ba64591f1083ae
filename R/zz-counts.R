# For the families that still read counts themselves.

count_codes <- function(codes, size, counts = NULL) {
  subjects_by(new_sample(length(codes), counts), codes, size)
}

as_sample <- function(sample, codes) {
  if (is.list(sample)) sample else new_sample(length(codes), sample)
}
