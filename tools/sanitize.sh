#!/usr/bin/env bash
# Runs the tests with the C++ built under GCC's AddressSanitizer and
# UndefinedBehaviorSanitizer. Any finding stops the run.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

flags="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
cat >"$work/Makevars" <<END
CXX17 = g++ $flags
CXX17FLAGS = -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS
END
mkdir "$work/ebkernel" "$work/library"
cp -r DESCRIPTION NAMESPACE LICENSE R src "$work/ebkernel"
find "$work/ebkernel" \( -name '*.o' -o -name '*.so' \) -delete
export R_LIBS="$work/library:$PWD/.rlib${R_LIBS:+:$R_LIBS}"
R_MAKEVARS_USER="$work/Makevars" MAKEFLAGS="-j$(nproc)" \
  R CMD INSTALL --no-test-load -l "$work/library" "$work/ebkernel" >"$work/log" 2>&1 ||
  { cat "$work/log"; exit 1; }

# R itself is not instrumented, so the runtime is preloaded, and R's own leaks
# at exit are not reported.
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 NOT_CRAN=true \
  Rscript -e 'testthat::test_dir("tests/testthat", package = "ebkernel",
    load_package = "installed", reporter = "check")'
