#!/bin/sh
# Finds a recent enough Rust toolchain and writes the Makevars file named by $1.
set -eu
needed_minor=81

if ! command -v cargo >/dev/null 2>&1; then
  PATH="$PATH:${HOME:-}/.cargo/bin${USERPROFILE:+:$(cygpath -u "$USERPROFILE" 2>/dev/null || true)/.cargo/bin}"
fi
if ! command -v cargo >/dev/null 2>&1 || ! command -v rustc >/dev/null 2>&1; then
  cat >&2 <<END
veribias needs cargo and rustc 1.$needed_minor or later, and found none on PATH or in ~/.cargo/bin.
Install Rust with rustup (https://rustup.rs) or your system's package manager, then try again.
END
  exit 1
fi

version=$(rustc --version)
echo "using $(cargo --version)"
echo "using $version"
minor=$(echo "$version" | sed -n 's/^rustc 1\.\([0-9][0-9]*\).*/\1/p')
if [ -n "$minor" ] && [ "$minor" -lt "$needed_minor" ]; then
  echo "veribias needs rustc 1.$needed_minor or later, and found $version. Run 'rustup update'." >&2
  exit 1
fi

# R for Windows is built with Rtools, and cannot link what rustup's default target, MSVC's, compiles.
triple=""
if [ "$1" = src/Makevars.win ]; then
  case $("$R_HOME/bin${R_ARCH_BIN:-}/Rscript" --vanilla -e 'cat(R.version$arch)') in
    aarch64) triple=aarch64-pc-windows-gnullvm ;;
    *) triple=x86_64-pc-windows-gnu ;;
  esac
  if [ ! -d "$(rustc --print target-libdir --target "$triple")" ]; then
    cat >&2 <<END
veribias needs Rust's target $triple, which is not installed. Run this, then try again:
  rustup target add $triple
END
    exit 1
  fi
fi

# A release tarball carries its crates, and then builds offline on two cores as CRAN asks.
flags="--locked"
if [ -f src/rust/vendor.tar.xz ]; then
  flags="--locked --offline --jobs 2"
fi
# Only R's entry point need be visible. Linux's linkers can then drop what nothing calls.
link=""
if [ "$(uname)" = Linux ]; then
  link="-Wl,--exclude-libs,libveribias.a -Wl,--gc-sections"
fi
cargo_dir=$(dirname "$(command -v cargo)" | sed 's/[&|\\]/\\&/g')
sed -e "s|@CARGO_DIR@|$cargo_dir|" -e "s|@CARGO_FLAGS@|$flags|" -e "s|@LINK_FLAGS@|$link|" \
  -e "s|@TRIPLE@|$triple|" "$1.in" > "$1"
