#!/usr/bin/env bash
# Runs the tests of the program and the library. On Debian or Ubuntu it installs what they need: a linker, the
# software Vulkan driver where there is no adapter, Chromium, Octave, and Python packages under target/.
# No test is skipped: without an adapter or a browser, they fail.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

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
command -v octave-cli >/dev/null || install_packages octave
install_python_tools

XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-/nonexistent} cargo test --release --locked
"$target/python/bin/pytest" -q tests --basetemp "$target/pytest" -p no:cacheprovider
