// Bindings for raw records, and for the variance function of their units.
#include "records/record_variance.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

// `records` has the `values`, the `codes` of their units and the number of
// `units`.
Records view_records(SEXP records) {
  const Fields fields(records, "records");
  const Doubles values = fields.doubles("values");
  return {values.size,
          values.data,
          {fields.integers("codes", values.size),
           static_cast<Index>(fields.number("units"))}};
}

UnitMeans read_units(SEXP units) {
  const Fields fields(units, "units");
  const Index count = fields.doubles("mean").size;
  return {arma::vec(fields.doubles("mean", count), count),
          arma::vec(fields.doubles("sd", count), count),
          arma::vec(fields.doubles("size", count), count)};
}

RecordVariance read_variance(SEXP variance) {
  const Fields fields(variance, "variance function");
  return {link_named(fields.text("link")), fields.number("origin"),
          fields.number("width"), fields.number("power"),
          fields.number("dispersion")};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_summarise_units(SEXP records) {
  const Records view = view_records(records);
  const UnitMeans units = summarise_units(view);
  const Extremes found = extremes_of(view);

  return list_of(
      _["mean"] = plain(units.mean), _["sd"] = plain(units.sd),
      _["size"] = plain(units.size),
      _["extremes"] = std::vector<double>{found.low, found.high},
      _["at_extremes"] = std::vector<double>{found.at_low, found.at_high});
}

// `covariates` is a matrix with a row for each record.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_regress_within_units(SEXP records,
                                    const Rcpp::NumericMatrix& covariates) {
  const Records view = view_records(records);
  if (static_cast<Index>(covariates.nrow()) != view.size ||
      covariates.ncol() == 0) {
    throw std::invalid_argument("The covariates do not suit the records.");
  }

  std::vector<const double*> columns(static_cast<Index>(covariates.ncol()));
  for (Index j = 0; j < columns.size(); ++j) {
    columns[j] = covariates.begin() + j * view.size;
  }

  const WithinFit fit = regress_within_units(view, columns);
  return list_of(_["coefficients"] = plain(fit.coefficients),
                 _["errors"] = plain(fit.errors),
                 _["centres"] = plain(fit.centres));
}

// `range` holds the fields of RecordRange, in order.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_record_variance(SEXP units, const std::vector<double>& range,
                                   int threads) {
  Context context = r_context(threads);
  const RecordVariance fit = fit_record_variance(
      read_units(units), {range.at(0), range.at(1), range.at(2), range.at(3)},
      context);

  return list_of(_["link"] = name_of(fit.link), _["origin"] = fit.origin,
                 _["width"] = fit.width, _["power"] = fit.power,
                 _["dispersion"] = fit.dispersion);
}

// The root of the expected sample variance of units with these means and sizes.
// With an infinite size, it is the sd of a record at that true mean.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_record_sd(SEXP variance, std::vector<double> means,
                                  const std::vector<double>& sizes) {
  const RecordVariance function = read_variance(variance);
  for (Index i = 0; i < means.size(); ++i) {
    const auto shape = function.shape_at(function.place_of(means[i]));
    const double relative = function.sample_variance(shape, sizes.at(i));
    means[i] = function.width * std::sqrt(std::max(relative, 0.0));
  }
  return means;
}

// Each unit's estimate `x` on the link's scale, and its Datum.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_unit_observations(SEXP variance,
                                 const std::vector<double>& means,
                                 const std::vector<double>& sizes) {
  const RecordVariance function = read_variance(variance);

  std::vector<double> x(means.size()), values(x.size()), weights(x.size());
  for (Index i = 0; i < x.size(); ++i) {
    const Point row = function.observation(means[i], sizes.at(i));
    x[i] = std::isnan(means[i]) ? missing_value() : row.x;
    values[i] = row.datum.value;
    weights[i] = row.datum.size;
  }
  return list_of(_["x"] = x, _["values"] = values, _["sizes"] = weights);
}
