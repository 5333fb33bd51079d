// The numbers of rows at which a fit changes its path. The answers on the two
// sides of each agree, to the accuracy in docs/accuracy.md. They are variables
// only so that tests can lower them, and compare both sides on small data.
// bench/growth.R shows the time across them.
#pragma once

#include <map>
#include <string>

#include "base/numeric.h"

namespace ebkernel {

inline std::map<std::string, Index> most_rows{
    // A sketch with one s has about 2,000 points, so up to here it cannot
    // shorten the kernel rule's sources.
    {"kernel", 2000},
    // The same for unequal s, where a sketch has about five times as many.
    {"raw", 10000},
    // The kinds of working model are compared on this many rows, which is the
    // size of the designs in bench/accuracy.R.
    {"search", 2048},
    // Terms are chosen on this many rows. A term that they cannot show gains
    // under 8 / 8,192 in log likelihood a row, or 0.2% of the noise.
    {"screen", 1 << 13},
    // Terms are fitted on this many. Each then costs under 1e-5 of the noise.
    {"fit", 1 << 17},
    // A table in x has a few thousand nodes that take the slow posterior, so
    // it pays only for many more rows than that.
    {"table", 30000},
    // A table in x and s has about 100,000 nodes, and pays for several times as
    // many rows.
    {"surface", 500000},
    // The prior of ebnm_joint() is fitted on this many. A pattern that holds
    // one row in a thousand then has 50 of them.
    {"joint", 50000},
};

}  // namespace ebkernel
