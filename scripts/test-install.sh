#!/usr/bin/env bash
# Installs the output of `cargo package`, and computes a map with it in an empty folder.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo package --locked --no-verify --allow-dirty --quiet --target-dir "$scratch"
# A package has fixed file times, by which cargo would take an earlier build for this one.
tar -xmzf "$scratch"/package/beamslider-*.crate -C "$scratch"
# What can go wrong is a file that the package lacks, and an unoptimised build shows that soonest. It is a
# debug build, as a release build would replace the program that the other tests run.
cargo install --locked --quiet --debug --config profile.dev.opt-level=0 --path "$scratch"/beamslider-*/ \
  --root "$scratch/installed" --target-dir "$target/install"
rm -r "$scratch"/beamslider-*/

mkdir "$scratch/empty"
cd "$scratch/empty"
"$scratch/installed/bin/beamslider" init
"$scratch/installed/bin/beamslider" basin quick.toml --set axis.0.count=4 --set axis.1.count=4 --set run.duration=0.01 --set check.cells=0
test -s quick/position.npy -a -s quick/basin.png -a -s quick/report.html
