#!/usr/bin/env bash
# Runs the tests of the program and the library. On Debian or Ubuntu it installs what they need: a linker, the
# software Vulkan driver where there is no adapter, Chromium, Poppler, Octave, and Python packages under target/.
# Without an adapter or a browser, the tests that need one fail.
#
# Usage: scripts/test.sh [--studies]
# The tests with `study_` at the start of their name are long. They run only with --studies, and are listed otherwise.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

case $* in
  "") rust_filter=(--skip ::study_) python_filter="not test_study_" ;;
  --studies) rust_filter=() python_filter="" ;;
  *) echo "usage: $0 [--studies]" >&2 && exit 2 ;;
esac

install_linker
# This builds the program too.
cargo test --release --locked --no-run
if [[ $("$BEAMSLIDER" devices) == *"adapters: none"* ]]; then
  install_packages mesa-vulkan-drivers libvulkan1
fi
# The tests of a faulty driver build their stand-in for the Vulkan loader.
if [[ $(uname) == Linux && ! -e /usr/include/vulkan/vulkan.h ]]; then install_packages libvulkan-dev; fi
mac_chrome="/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
if [[ -x $mac_chrome ]]; then export CHROMIUM=${CHROMIUM:-$mac_chrome}; fi
if ! command -v "${CHROMIUM:-chromium}" chromium-browser google-chrome >/dev/null; then
  if grep -qis '^ID=ubuntu' /etc/os-release; then install_packages chromium-browser; else install_packages chromium; fi
fi
command -v pdftoppm >/dev/null || install_packages poppler-utils
command -v octave-cli >/dev/null || install_packages octave
install_python_tools

# pytest runs beside cargo, and fills the moments in which that leaves a core idle.
"$target/python/bin/pytest" -q tests -k "$python_filter" --basetemp "$target/pytest" -p no:cacheprovider \
  >"$target/pytest.log" 2>&1 &
pytest=$!
trap 'kill "$pytest" 2>/dev/null || true' EXIT
status=0
XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-/nonexistent} \
  cargo test --release --locked --no-fail-fast -- ${rust_filter[@]+"${rust_filter[@]}"} || status=$?
wait "$pytest" || status=$?
trap - EXIT
cat "$target/pytest.log"

if [[ $# -eq 0 ]]; then
  echo "These studies were left out. scripts/test.sh --studies runs them too, as .ci/run does:"
  grep -rEo --include='*.rs' --include='*.py' '(fn |def test_)study_[a-z0-9_]+' src tests | sed -E 's/^/  /; s/:(fn|def) /: /' | sort
fi
exit "$status"
