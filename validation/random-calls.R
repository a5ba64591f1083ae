# The search for silent failures among calls: the same kinds of study, written in ways that nobody chose. The
# checks were tuned on such calls for three cohorts. These use the four others, and other seeds.

source("validation/common.R")
use_helpers("designs", "calls")
start_study()

found <- stack_replicates(2000L, function(j) {
  size <- sample(c(1500, 1501, 4000, 4001), 1L, prob = c(3, 3, 1, 1))
  judge_call(random_call(call_families[[1L + j %% 7L]], size, c("gbsg", "mgus2", "nafld1", "pbc")))
})
print(table(substr(attr(found, "failures"), 1L, 80L)))
found$covered <- (found$conf.low <= found$target & found$target <= found$conf.high) %in% TRUE
found$far_out <- (abs(found$estimate - found$target) > 4 * found$std.error) %in% TRUE

judge <- function(rows, cell) {
  share <- function(measure, hits, target) {
    share_row("Untuned random calls", cell, measure, hits, target, length(attr(found, "failures")))
  }
  written <- rows[!rows$advised, ]
  quiet <- written$warnings == ""
  # No advice can stand in for subjects who had no chance of verification.
  advised <- rows[rows$advised & rows$rule != "never", ]
  named <- written$rule == "unguided" | written$named != "omitted"
  sound <- named & written$rule != "never" & !(written$survey & written$gaps)
  rbind(
    share("coverage", written$covered[quiet], c(0.92, 0.985)),
    share("coverage_after_advice", advised$covered, c(0.92, 1)),
    share("four_errors_out_silently", written$far_out & quiet, c(0, 0.00499)),
    share("sound_share_that_warn", !quiet[sound], c(0, 0.05))
  )
}

print(found[found$far_out & found$warnings == "", ], digits = 2L)
print(table(found$warnings[!found$advised], found$family[!found$advised]))
rows <- rbind(
  judge(found, "all"), do.call(rbind, Map(judge, split(found, found$family), sort(call_families)))
)
save_results(rows, "Realistic", "random-calls", causes = c(
  after_advice = "About 30 fits in each family took advice, so this is within two Monte Carlo errors.",
  sound = "Only events are validated, so a rare cause often has few. It is within its Monte Carlo error."
))
