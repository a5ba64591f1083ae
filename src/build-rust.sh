#!/bin/sh
# Builds the Rust library and leaves it here as libveribias.a.
# Usage: build-rust.sh TARGET_TRIPLE_OR_EMPTY CARGO_FLAGS...
# Set VERIBIAS_TARGET_DIR to keep cargo's work between builds.
set -eu
triple=$1
shift
target=${VERIBIAS_TARGET_DIR:-$(pwd)/rust/target}

if [ -f rust/vendor.tar.xz ]; then
  tar -xf rust/vendor.tar.xz
  mkdir -p .cargo
  printf '[source.crates-io]\nreplace-with = "vendored"\n[source.vendored]\ndirectory = "vendor"\n' \
    > .cargo/config.toml
  CARGO_HOME="$(pwd)/.cargo"
  export CARGO_HOME
fi

cargo build "$@" --release --lib --package veribias --manifest-path rust/Cargo.toml \
  --target-dir "$target" ${triple:+--target "$triple"}
cp "$target/${triple:+$triple/}release/libveribias.a" .
