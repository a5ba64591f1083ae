# The names under which this family calls some shared helpers.

misclass_binary <- read_binary
misclass_check_varies <- check_varies
misclass_is <- describe_level
misclass_deviance_test <- deviance_test
misclass_warn_aliased <- warn_aliased
