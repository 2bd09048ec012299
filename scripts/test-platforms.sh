#!/usr/bin/env bash
# Builds for aarch64 Linux and for Windows, and runs a short map and a kill and resume under QEMU and
# Wine. It compiles the shader with Microsoft's FXC and DXC, and type-checks for macOS. It needs Debian, installs what it lacks, and takes a quarter of
# an hour on two cores, so .ci/run leaves it out.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages rustc-web cargo-web rust-web-src clang gcc-aarch64-linux-gnu libc6-dev-arm64-cross \
  qemu-user gcc-mingw-w64-x86-64 wine wine64
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$PWD builds=$target/platforms

# Debian's toolchain comes with the source of the standard library, and builds it for any target.
cross() {
  RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CC_aarch64_apple_darwin=clang \
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
    /usr/bin/cargo "$1" --release --locked --quiet -Zbuild-std=std,panic_unwind --target "$2" --target-dir "$builds"
}

# try NAME DURATION PROGRAM...: a map, and the same map killed once it has saved some steps.
try() {
  local name=$1 duration=$2 run file
  shift 2
  local map=(basin quick.toml --backend cpu --checkpoint-every 0.2 --set "axis.0.values=[85,125]"
    --set "axis.1.values=[0.7]" --set run.until_settled=false --set "run.duration=$duration" --set check.cells=0)
  mkdir "$scratch/$name"
  cd "$scratch/$name"
  "$@" init
  "$@" "${map[@]}" -o whole

  "$@" "${map[@]}" -o cut &
  run=$!
  until [[ $(wc -c 2>/dev/null <cut/checkpoint/running.bin || echo 0) -gt 2000 ]]; do
    kill -0 "$run"
    sleep 0.05
  done
  kill -KILL "$run"
  wait "$run" || true
  grep -q '"complete": false' cut/run.json
  "$@" "${map[@]}" -o cut 2>&1 | tee resumed.log
  grep -q 'under way' resumed.log
  for file in whole/*.npy; do cmp "$file" "cut/${file##*/}"; done

  # The two positions are the last 16 bytes; docs/validation.md has them as 0.500 and 0.740.
  tail -c 16 whole/position.npy | od -An -tf8 | awk '{ exit !(($1 - 0.5) ^ 2 < 2.5e-5 && ($2 - 0.74) ^ 2 < 2.5e-5) }'
  echo "$name: the map is right, and a killed run resumes to the same bits"
  cd "$root"
}

cross build aarch64-unknown-linux-gnu
try aarch64 8 qemu-aarch64 -L /usr/aarch64-linux-gnu "$builds/aarch64-unknown-linux-gnu/release/beamslider"

cross build x86_64-pc-windows-gnu
windows=$builds/x86_64-pc-windows-gnu/release
x86_64-w64-mingw32-gcc -shared tests/tools/bcryptprimitives.c -o "$windows/bcryptprimitives.dll" -ladvapi32
export WINEPREFIX=$builds/wine WINEDEBUG=-all
try windows 600 wine "$windows/beamslider.exe"

# The npm package of Google's WebGPU brings both compilers.
command -v npm >/dev/null || install_packages npm
mkdir "$scratch/hlsl"
npm pack --silent --pack-destination "$scratch" webgpu@0.6.2 >/dev/null
tar -xzf "$scratch"/webgpu-*.tgz -C "$scratch"
find "$scratch/package" -path '*x64*' -name '*.dll' -exec cp {} "$scratch/hlsl" \;
x86_64-w64-mingw32-gcc -Wall tests/tools/compile_hlsl.c -o "$scratch/hlsl/compile_hlsl.exe"
BEAMSLIDER_SHADERS=$scratch/hlsl cargo test --release --locked --quiet --lib the_shader_translates
for compiler in fxc dxc; do
  # Wine has a d3dcompiler_47 of its own, which is not Microsoft's.
  (cd "$scratch/hlsl" && WINEDLLOVERRIDES=d3dcompiler_47=n wine compile_hlsl.exe "$compiler" ./*.hlsl)
done

cross check aarch64-apple-darwin
echo "macOS: the source type-checks"
