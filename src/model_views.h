// A Prior as the nested list that a fit stores (docs/formats.md), and back.
#pragma once

#include "bayes/prior.h"
#include "views.h"

namespace ebkernel {

// Throws unless the list is sound, and suits these covariates. A model that is
// marked as `known` is read without its uncertainty.
Prior read_model(SEXP model, const Covariates& covariates);
Rcpp::List wrap_model(const Prior& prior);

// The same for one mixture, as a list of weight, mean and sd. The uncertainty
// of its components is stored as `doubt`.
Components read_mixture(SEXP mixture);
Rcpp::List wrap_mixture(const Components& components);

}  // namespace ebkernel
