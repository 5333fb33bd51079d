#include "records/units.h"

#include "numerics/cholesky.h"

namespace ebkernel {
namespace {

// Sums are taken about the unit's first record. They then keep their digits,
// and equal records have exactly their own mean and no variance.
struct UnitSums {
  void add(double value) {
    if (count == 0) first = value;
    count += 1;
    sum += value - first;
    squares += square(value - first);
  }

  double mean() const { return first + sum / count; }

  double first = 0, count = 0, sum = 0, squares = 0;
};

// Of a `column` that has a value for each record.
std::vector<UnitSums> sums_by_unit(const Records& records,
                                   const double* column) {
  std::vector<UnitSums> sums(records.unit.levels + 1);
  for (Index i = 0; i < records.size; ++i) {
    if (records.counts(i)) sums[records.unit.level_of(i)].add(column[i]);
  }
  return sums;
}

}  // namespace

UnitMeans summarise_units(const Records& records) {
  const std::vector<UnitSums> sums = sums_by_unit(records, records.values);
  const Index units = records.unit.levels;

  UnitMeans means{arma::vec(units), arma::vec(units), arma::vec(units)};
  for (Index k = 0; k < units; ++k) {
    const UnitSums& unit = sums[k];
    means.size[k] = unit.count;
    means.mean[k] = unit.count > 0 ? unit.mean() : missing_value();
    means.sd[k] = missing_value();
    if (unit.count < 2) continue;

    const double about_mean = unit.squares - square(unit.sum) / unit.count;
    means.sd[k] = std::sqrt(std::max(about_mean, 0.0) / (unit.count - 1));
  }
  return means;
}

Extremes extremes_of(const Records& records) {
  Extremes found;
  for (Index i = 0; i < records.size; ++i) {
    if (!records.counts(i)) continue;

    const double value = records.values[i];
    if (value < found.low) found = {value, found.high, 0, found.at_high};
    if (value > found.high) found = {found.low, value, found.at_low, 0};
    found.at_low += value == found.low ? 1 : 0;
    found.at_high += value == found.high ? 1 : 0;
  }
  return found;
}

WithinFit regress_within_units(const Records& records,
                               const std::vector<const double*>& covariates) {
  // The records' own values are the last column.
  std::vector<const double*> columns = covariates;
  columns.push_back(records.values);
  const Index last = covariates.size();

  arma::mat means(columns.size(), records.unit.levels + 1, arma::fill::zeros);
  arma::vec sizes(means.n_cols);
  for (Index j = 0; j < columns.size(); ++j) {
    const std::vector<UnitSums> sums = sums_by_unit(records, columns[j]);
    for (Index k = 0; k < sums.size(); ++k) {
      sizes[k] = sums[k].count;
      if (sizes[k] > 0) means(j, k) = sums[k].mean();
    }
  }

  arma::mat products(columns.size(), columns.size(), arma::fill::zeros);
  std::vector<double> centred(columns.size());
  for (Index i = 0; i < records.size; ++i) {
    if (!records.counts(i)) continue;

    const double* mean = means.colptr(records.unit.level_of(i));
    for (Index j = 0; j <= last; ++j) centred[j] = columns[j][i] - mean[j];
    add_outer(centred.data(), 1, products);
  }

  const Cholesky factor(products.submat(0, 0, last - 1, last - 1), 1e-10);
  const arma::vec right = products.row(last).head(last).t();
  const arma::vec coefficients = factor.solve(right);

  const arma::vec unscaled = factor.inverse().diag();
  const double df = arma::accu(sizes) -
                    static_cast<double>(arma::accu(sizes > 0)) -
                    static_cast<double>(arma::accu(unscaled > 0));
  const double left = products(last, last) - arma::dot(coefficients, right);

  arma::vec errors =
      arma::sqrt(unscaled * std::max(left, 0.0) / std::max(df, 1.0));
  errors(arma::find(unscaled <= 0)).fill(missing_value());
  return {coefficients, errors,
          means.head_rows(last) * sizes / (arma::accu(sizes) + kTiny)};
}

}  // namespace ebkernel
