// A Prior as the nested list that a fit stores (docs/formats.md), and back.
#pragma once

#include "bayes/prior.h"
#include "views.h"

namespace ebkernel {

// Throws unless the list is sound, and suits these covariates. Without
// `uncertain`, the prior is taken as known.
Prior read_model(SEXP model, const Covariates& covariates,
                 bool uncertain = true);

Rcpp::List wrap_model(const Prior& prior);

// The same for one mixture, as a list of weight, mean, sd and perhaps doubt.
Components read_prior(SEXP group, bool uncertain = true);
Rcpp::List wrap_prior(const Components& parts, bool moves = false,
                      const Effect& logit = {});

}  // namespace ebkernel
