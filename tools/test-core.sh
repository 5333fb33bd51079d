#!/usr/bin/env bash
# Checks that the core's includes run one way, then builds and runs its unit
# tests. They are no part of the package.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

allowed=base
for folder in base numerics sketch bayes kernel prior oracle; do
  if grep -r '#include "' "src/core/$folder" --include='*.h' --include='*.cpp' |
    grep -vE "\"($allowed|$folder)/"; then
    echo "These includes run the wrong way."
    exit 1
  fi
  case $folder in numerics | sketch | bayes) allowed+="|$folder" ;; esac
done

armadillo=$(R_LIBS=.rlib Rscript -e 'cat(system.file("include", package = "RcppArmadillo"))')
printf '%s\n' tests/core/*.cpp src/core/{base,numerics,bayes,oracle}/*.cpp |
  xargs -P "$(nproc)" -I {} sh -c \
    "c++ -std=c++17 -O1 -Isrc/core -isystem '$armadillo' -c {} -o '$work'/\$(basename {}).o"
c++ "$work"/*.o -o "$work/tests"
"$work/tests"
