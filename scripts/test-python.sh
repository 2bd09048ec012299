#!/usr/bin/env bash
# Builds the wheel from a git URL, installs it into a fresh environment outside the checkout, and tests it
# there beside the program.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

[[ -x $BEAMSLIDER ]] || cargo build --release --locked
make_environment "$scratch/environment" python/tests/requirements.txt
pip=("$scratch/environment/bin/pip" --quiet --disable-pip-version-check)

# A repository of the files as they are now, committed or not.
git init --quiet "$scratch/source"
git --git-dir "$scratch/source/.git" --work-tree . add --all
git -C "$scratch/source" -c user.name=test -c user.email=test@example.invalid commit --quiet --message source
CARGO_TARGET_DIR=$target "${pip[@]}" wheel --no-deps --no-cache-dir --wheel-dir "$scratch" "git+file://$scratch/source"
"${pip[@]}" install "$scratch"/beamslider-*.whl

"$scratch/environment/bin/mypy" --cache-dir "$target/mypy-package" --strict python/beamslider
"$scratch/environment/bin/pytest" -q python/tests --basetemp "$scratch/pytest" -p no:cacheprovider
