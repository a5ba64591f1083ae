# The clustered standard error of the VUS against a cluster jackknife, on the Allen Institute's mouse
# neurons (To, Adimari, Chiogna and Risso 2022). Those data are not shipped; see CONTRIBUTING.md.

source("validation/common.R")

folder <- Sys.getenv("VERIBIAS_REFERENCE_DIR")
if (!nzchar(folder)) {
  message("VERIBIAS_REFERENCE_DIR is not set, so the recorded results stay.")
  quit()
}
neurons <- utils::read.csv(file.path(folder, "data", "mouse_neurons.csv"))
fit <- vb_roc(
  subclass_label ~ Lamp5_cpm, neurons, levels = c("L4", "L5 PT", "L2/3 IT"), cluster = ~genotype_id
)
left_out <- vapply(unique(neurons$genotype_id), function(id) {
  coef(update(fit, data = neurons[neurons$genotype_id != id, ]))
}, 0)
errors <- c(
  default_SE = vb_vus(fit)$std.error, sandwich_SE = vb_vus(fit, inference = "sandwich")$std.error,
  jackknife_SE = sqrt((length(left_out) - 1) * mean((left_out - mean(left_out))^2))
)
rows <- result_rows("Mouse neurons", "VUS of Lamp5, 23 clusters", names(errors), NA, errors)
save_results(rows, "To Duc", "toduc-jackknife")
