// A Prior as the nested list that a fit stores (docs/formats.md), and back.
#pragma once

#include "bayes/prior.h"
#include "views.h"

namespace ebkernel {

// Throws unless the list is sound, and suits these covariates. Without
// `uncertain`, the prior is taken as known.
Prior read_model(SEXP model, const Covariates& covariates,
                 bool uncertain = true);

Fields fields_of(const Prior& prior);

// The same for one mixture, as a list of weight, mean, sd and perhaps doubt.
Components read_prior(SEXP group, bool uncertain = true);
Fields fields_of(const Components& components);

}  // namespace ebkernel
