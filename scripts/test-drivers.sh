#!/usr/bin/env bash
# Runs the engines' tests on SwiftShader, which works asynchronously like a card, under Khronos' validation
# layer with its checks of synchronisation. Both come with Debian's chromium, which this installs.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

install_linker
install_packages chromium chromium-common libvulkan1
of_chromium() { dpkg -L chromium chromium-common | grep "/$1\$"; }
layer=VK_LAYER_KHRONOS_validation
cat >"$scratch/validation.json" <<END
{"file_format_version": "1.2.0", "layer": {"name": "$layer", "type": "GLOBAL",
  "library_path": "$(of_chromium libVkLayer_khronos_validation.so)",
  "api_version": "1.4.0", "implementation_version": "1", "description": "Khronos' validation layer"}}
END
VK_DRIVER_FILES=$(of_chromium vk_swiftshader_icd.json)
export VK_DRIVER_FILES XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-/nonexistent}
export VK_LAYER_PATH=$scratch VK_INSTANCE_LAYERS=$layer VK_KHRONOS_VALIDATION_VALIDATE_SYNC=true

cargo test --release --locked --no-run
# A silent layer proves nothing unless it is there.
VK_LOADER_DEBUG=layer "$BEAMSLIDER" devices >"$scratch/devices" 2>&1
grep -q "Insert instance layer \"\?$layer" "$scratch/devices"
grep -q '0: SwiftShader' "$scratch/devices"

{
  cargo test --release --locked --lib -- engine::conformance engine::gpu::tests
  "$BEAMSLIDER" basin configs/quick.toml -o "$scratch/map" --backend gpu --device 0,0 --set run.duration=1 --set check.cells=4
} 2>&1 | tee "$scratch/log"
if grep -qE 'VUID-|SYNC-HAZARD|Validation (Error|Warning)' "$scratch/log"; then
  echo "the validation layer has complained" >&2
  exit 1
fi
echo "the validation layer is silent"
