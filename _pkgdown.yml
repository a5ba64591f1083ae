# docs/ holds the project's own pages, so the site goes elsewhere.
destination: site

template:
  bootstrap: 5

reference:
- title: Overview
  contents: [veribias-package, vb_read, vb_app, screening]
- title: Accuracy of a test
  contents:
  - vb_roc
  - vb_glm
  - vb_vus
  - vb_accuracy
  - vb_region
  - vb_curve
  - vb_cutpoints
  - vb_compare
  - vb_binormal
  - vb_tipping
  - vb_bounds
  - vb_detection
  - vb_subgroups
  - vb_adjusted
  - vb_combine
  - vb_accuracy_tests
  - vb_performance
  - plot.vb_performance
  - concordance.vb_roc
  - vb_net_benefit
  - vb_design_roc
  - vb_weights
  - summary.vb_roc
  - plot.vb_roc
- title: Classes with no order
  contents:
  - matches("vb_confusion")
- title: Regression with a partly known variable
  contents:
  - vb_regress
  - vb_regress_methods
  - predict.vb_regress
  - vb_effect
  - plot.vb_effect
  - vb_design_regress
- title: A misclassified binary outcome
  contents:
  - starts_with("vb_2x2")
  - matches("vb_logistic")
  - vb_rates
  - vb_design_2x2
  - vb_design_logistic
  - vb_design
  - vb_draw
- title: Competing risks
  contents:
  - matches("vb_hazards")
  - matches("vb_misclassification")
  - vb_cuminc
  - vb_goodness_of_fit
  - vb_competing
- title: Disease subtypes
  contents:
  - matches("vb_subtype")
- title: What fits share
  contents: [vb_input, vb_selection, vb_check, vb_report, vb_generics, vb_ecosystem, vb_estimates, plot.vb_estimates, vb_regression, update.vb_fit]
- title: Simulation
  contents: [vb_simulate, vb_study]
- title: bcROCsurface's interface
  contents: [pre_data, psglm, rho_knn, rocs, vus_mar, preDATA]

articles:
- title: Start here
  navbar: ~
  contents: [which-analysis]
- title: Accuracy of a test
  navbar: Accuracy of a test
  contents: [veribias, two-classes, imperfect-reference, horizon, prediction-models, planning, nonignorable, migration, methods]
- title: Other analyses
  navbar: Other analyses
  contents: [confusion, regression, misclassified-outcomes, competing-risks, subtypes, files-and-app, ecosystem]
