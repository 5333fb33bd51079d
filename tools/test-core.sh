#!/usr/bin/env bash
# Checks that the core's includes run one way, then builds and runs its unit
# tests. They are no part of the package. With the argument `windows` or `arm`,
# they are cross-compiled, and run under wine or qemu.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

allowed=base
for folder in base numerics sketch measurement likelihood bayes checks records joint kernel prior oracle; do
  if grep -r '#include "' "src/core/$folder" --include='*.h' --include='*.cpp' |
    grep -vE "\"($allowed|$folder)/"; then
    echo "These includes run the wrong way."
    exit 1
  fi
  case $folder in
    numerics | sketch | measurement | likelihood | bayes) allowed+="|$folder" ;;
  esac
done

case ${1:-here} in
  here) compiler=c++ link=-pthread run=() ;;
  windows) compiler=x86_64-w64-mingw32-g++-posix link=-static run=(wine) ;;
  arm) compiler=aarch64-linux-gnu-g++ link=-static run=(qemu-aarch64) ;;
  *) echo "Give windows, arm or no argument."; exit 1 ;;
esac

armadillo=$(R_LIBS=".rlib${R_LIBS:+:$R_LIBS}" Rscript -e 'cat(system.file("include", package = "RcppArmadillo"))')
printf '%s\n' src/unit_*.cpp src/wide.cpp tests/core/*.cpp |
  xargs -P "$(nproc)" -I {} sh -c \
    "$compiler -std=c++17 -O1 -pthread -Isrc/core -isystem '$armadillo' -c {} -o '$work'/\$(basename {}).o"
"$compiler" "$work"/*.o "$link" -pthread -o "$work/tests.exe"

if [ "${1:-}" = windows ]; then
  # MinGW does not align the stack for AVX registers, so their use would crash.
  x86_64-w64-mingw32-objdump -d "$work"/*.o >"$work/code"
  if grep -m 3 '%ymm' "$work/code"; then
    echo "The Windows build uses AVX registers."
    exit 1
  fi
  export WINEPREFIX="$work/wine" WINEDEBUG=-all
  trap 'wineserver -k 2>/dev/null || true; sleep 1; rm -rf "$work"' EXIT
fi
"${run[@]}" "$work/tests.exe" | tr -d '\r'
