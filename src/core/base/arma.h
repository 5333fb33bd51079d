// Armadillo as the core needs it: silent, single-threaded and without R.
#pragma once

// Armadillo's own threads, or those of a BLAS such as OpenBLAS, would make sums
// depend on the number of cores. Without a BLAS it uses its own plain loops,
// and the core calls nothing that needs LAPACK.
#define ARMA_DONT_USE_BLAS
#define ARMA_DONT_USE_OPENMP
#define ARMA_DONT_USE_WRAPPER
#define ARMA_DONT_USE_ARPACK
#define ARMA_DONT_USE_SUPERLU
#define ARMA_DONT_PRINT_EXCEPTIONS
#define ARMA_DONT_PRINT_CXX11_WARNING
#define ARMA_WARN_LEVEL 0
#define ARMA_USE_CURRENT

#include <armadillo>
