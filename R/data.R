#' A simulated screening study
#'
#' 600 simulated subjects, in whom a biopsy was more likely after a high marker or at a higher age.
#' The true stage of everyone is included, so that a correction can be checked.
#'
#' @format A data frame with the columns:
#' \describe{
#'   \item{stage}{The stage at biopsy (None, Early or Late), or `NA` if there was none.}
#'   \item{marker, rival}{Two continuous tests. `marker` is the better.}
#'   \item{age}{Age in years.}
#'   \item{chance}{The probability of a biopsy.}
#'   \item{true_stage}{The stage, which a real study would not know for everyone.}
#' }
#' @source Simulated by `data-raw/screening.R` in the package's repository.
#' @examples
#' table(screening$stage, screening$true_stage, useNA = "ifany")
"screening"
