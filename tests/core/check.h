// What the core's unit tests share.
#pragma once

#include "base/arma.h"
#include "base/context.h"

void expect_below(const char* name, double error, double limit);

// The kernel rule, sketches, samples, priors, the measurement and threads.
void test_fitting(ebkernel::Context& context);
