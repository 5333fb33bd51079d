// What the core's unit tests share.
#ifndef EBKERNEL_TESTS_CORE_CHECK_H
#define EBKERNEL_TESTS_CORE_CHECK_H

#include "base/arma.h"
#include "base/context.h"

void expect_below(const char* name, double error, double limit);

// The kernel rule, sketches, samples, priors, the measurement and threads.
void test_fitting(ebkernel::Context& context);

#endif
