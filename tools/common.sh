# Sourced by the scripts in tools/. Build products stay outside the checkout, one cache per checkout.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
caches=${XDG_CACHE_HOME:-$HOME/.cache}/veribias
cache=${VERIBIAS_CACHE:-$caches/$(cksum <<<"$root" | cut -d' ' -f1)}
mkdir -p "$cache/library" "$cache/dependencies"

export PATH="$PATH:$HOME/.cargo/bin"
export VERIBIAS_TARGET_DIR="$cache/target" CARGO_TARGET_DIR="$cache/target"
export R_LIBS="$cache/library:$cache/dependencies${R_LIBS:+:$R_LIBS}"
export RGL_USE_NULL=true
case "${LC_ALL:-${LANG:-C}}" in C | POSIX) export LC_ALL=C.UTF-8 ;; esac
if [ -z "${VERIBIAS_REFERENCE_DIR:-}" ] && [ -d "$root/../shared" ]; then
  VERIBIAS_REFERENCE_DIR=$(cd "$root/../shared" && pwd)
  export VERIBIAS_REFERENCE_DIR
fi

step() {
  printf '\n== %s\n' "$*"
}

# Runs the R tests by the command in "$@" on two cores, in batches so that neither waits long for the other. A job
# that the caller is `waiting` for does not count.
test_in_batches() {
  local batch names started=() batches=10 status=0
  rm -f "$cache"/batch-*.log
  for batch in $(seq "$batches"); do
    while [ "$(jobs -rp | grep -cvx "${waiting:-0}")" -ge 2 ]; do sleep 1; done
    names=$(ls tests/testthat | sed -n 's/^test-\(.*\)\.R$/\1/p' | awk "NR % $batches == $batch - 1" | paste -sd'|' -)
    "$@" tools/testthat.R "^($names)\$" >"$cache/batch-$batch.log" 2>&1 &
    started[batch]=$!
  done
  for batch in "${started[@]}"; do wait "$batch" || status=$?; done
  cat "$cache"/batch-*.log
  return "$status"
}

# The packages that the given fields of DESCRIPTION name.
described() {
  for field in "$@"; do sed -n "/^$field:/,/^[^ ]/s/^  *\([A-Za-z0-9.]*\).*/\1/p" "$root/DESCRIPTION"; done
}

install_package() {
  R CMD INSTALL --no-multiarch "$@" --library="$cache/library" "$root" >"$cache/install.log" 2>&1 || {
    cat "$cache/install.log" >&2
    return 1
  }
}

# Runs R CMD check --as-cran on a tarball, with no network, and fails on an error or a warning.
check_tarball() {
  local repository="$cache/empty-repository"
  mkdir -p "$repository/src/contrib" "$repository/web/packages"
  : >"$repository/src/contrib/PACKAGES"
  echo "options(repos = c(CRAN = 'file://$repository'))" >"$cache/check.Rprofile"
  R_PROFILE_USER="$cache/check.Rprofile" R_CRAN_WEB="file://$repository" \
    _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
    R CMD check --as-cran --no-manual --output="$cache" "$@"
  ! grep -E '^Status:.*(ERROR|WARNING)' "$cache/veribias.Rcheck/00check.log" &&
    # What the analysis of the R code and help pages finds is only a note to R, and a failure here.
    ! grep -E '^\* checking (R code for possible problems|dependencies in R code|Rd ).*NOTE' \
      "$cache/veribias.Rcheck/00check.log"
}
