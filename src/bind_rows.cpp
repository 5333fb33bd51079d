// Bindings for the census of rows and for sketches.
#include <numeric>
#include <utility>

#include "base/sampling.h"
#include "base/sizes.h"
#include "checks/excess.h"
#include "sketch/sketch.h"
#include "views.h"

using namespace ebkernel;  // NOLINT(google-build-using-namespace)

namespace {

// Layers and bins are sorted, so the result does not show the order of merging.
Rcpp::List wrap_sketch(const Sketch& sketch) {
  std::map<std::pair<double, double>, const Layer*> layers;
  for (const Layer& layer : sketch.layers) {
    layers[{layer.s_low, layer.lattice.width()}] = &layer;
  }

  std::vector<double> width, s_low, s_high, bins, centre, sums;
  for (const auto& [key, layer] : layers) {
    s_low.push_back(key.first);
    width.push_back(key.second);
    s_high.push_back(layer->s_high);
    bins.push_back(static_cast<double>(layer->bins.size()));

    std::vector<std::pair<double, Index>> order(layer->bins.size());
    for (Index j = 0; j < order.size(); ++j) {
      order[j] = {layer->cells.centre(j), j};
    }
    std::sort(order.begin(), order.end());
    for (const auto& [place, j] : order) {
      centre.push_back(place);
      sums.insert(sums.end(), layer->bins[j].begin(), layer->bins[j].end());
    }
  }

  return list_of(_["width"] = width, _["s_low"] = s_low, _["s_high"] = s_high,
                 _["bins"] = bins, _["centre"] = centre, _["sums"] = sums);
}

void add_stored(SEXP stored, Sketch& sketch) {
  const Fields fields(stored, "sketch's layers");
  const auto [width, layers] = fields.doubles("width");
  const double* s_low = fields.doubles("s_low", layers);
  const double* s_high = fields.doubles("s_high", layers);
  const double* bins = fields.doubles("bins", layers);

  const auto size =
      static_cast<Index>(std::accumulate(bins, bins + layers, 0.0));
  const double* centres = fields.doubles("centre", size);
  const double* sums = fields.doubles("sums", kBinSums * size);

  Index bin = 0;
  for (Index k = 0; k < layers; ++k) {
    Layer& layer = sketch.layer(s_low[k], width[k]);
    layer.s_high = std::max(layer.s_high, s_high[k]);
    for (const Index end = bin + static_cast<Index>(bins[k]); bin < end;
         ++bin) {
      layer.add(centres[bin], sums + kBinSums * bin);
    }
  }
}

RowKind kind_named(const std::string& name) {
  return choice_named<RowKind>(name, {{"used", kUsed},
                                      {"missing", kMissing},
                                      {"infinite_x", kInfiniteX},
                                      {"zero_s", kZeroS},
                                      {"infinite_s", kInfiniteS}});
}

}  // namespace

// [[Rcpp::export(rng = false)]]
int cpp_available_threads() { return available_threads(); }

// The least and the largest s that a row in a fit may have.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_s_limits() { return {kSmallestS, kLargestS}; }

// A size of base/sizes.h. Tests set it by giving a positive number of `rows`.
// [[Rcpp::export(rng = false)]]
double cpp_size_limit(const std::string& name, double rows = 0) {
  Index& limit = most_rows.at(name);
  return static_cast<double>(
      std::exchange(limit, rows > 0 ? static_cast<Index>(rows) : limit));
}

// The positions of about `most` of the `count` used rows, in order of s.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_sample_rows(SEXP rows, double count, double most,
                                    int threads) {
  Context context = r_context(threads);
  const Observations data = view_observations(rows);
  const auto size = static_cast<Index>(most);
  const RowPool pool(data.rows, data.covariates, count, size, context);
  std::vector<double> positions;
  for (const Pick& pick : pool.sample(size)) {
    positions.push_back(static_cast<double>(pick.row + 1));
  }
  return positions;
}

// About `most` of the `count` used rows, as sample_points() gives them.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sample_points(SEXP rows, double count, double most,
                             int threads) {
  Context context = r_context(threads);
  const PointSample sample =
      sample_points(view_rows(rows), count, static_cast<Index>(most), context);
  return list_of(_["points"] = wrap_points(sample.points),
                 _["resampled"] = sample.resampled);
}

// The share `rate` of the distinct rows, each weighted by its copies.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_distinct_points(SEXP rows, double rate, int threads) {
  Context context = r_context(threads);
  return wrap_points(distinct_points(view_rows(rows), rate, context));
}

// The used rows in order of position, with equal ones merged.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sorted_points(SEXP rows, int threads) {
  Context context = r_context(threads);
  return wrap_points(sorted_points(view_rows(rows), context));
}

// The `counts` of the rows of each of these `kinds`, and the range of s. It
// also checks the names, types and lengths of all the rows' fields.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_census(SEXP rows, const std::vector<std::string>& kinds,
                      int threads) {
  Context context = r_context(threads);
  const Census census = take_census(view_observations(rows).rows, context);

  std::vector<double> counts(kinds.size());
  for (Index k = 0; k < kinds.size(); ++k) {
    counts[k] = census.count[kind_named(kinds[k])];
  }

  return list_of(_["counts"] = counts, _["negative_s"] = census.negative_s,
                 _["s_range"] = std::array{census.s_low, census.s_high});
}

// Whether each row is of this kind.
// [[Rcpp::export(rng = false)]]
Rcpp::LogicalVector cpp_is_kind(SEXP rows, const std::string& kind) {
  const Rows view = view_rows(rows);
  const RowKind wanted = kind_named(kind);

  Rcpp::LogicalVector flags = Rcpp::no_init(static_cast<R_xlen_t>(view.size));
  int* out = flags.begin();
  for (Index i = 0; i < view.size; ++i) {
    out[i] = row_kind(view.x[i], view.s_at(i)) == wanted ? 1 : 0;
  }
  return flags;
}

// rep(), but with large pages it takes a fraction of the time.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_repeat(double value, double times, int threads) {
  Rcpp::NumericVector column = new_column(static_cast<Index>(times));
  double* out = column.begin();
  r_context(threads).for_blocks(length_of(column), 4 * kLightBlock,
                                [=](Index begin, Index end) {
                                  std::fill(out + begin, out + end, value);
                                });
  return column;
}

// NULL if the rows need more than `most_bins`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sketch(SEXP rows, double resolution, double most_bins, int threads) {
  Context context = r_context(threads);
  const std::optional<Sketch> sketch = sketch_rows(
      view_rows(rows), resolution, static_cast<Index>(most_bins), context);
  return sketch ? SEXP(wrap_sketch(*sketch)) : R_NilValue;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_merge_sketches(const Rcpp::List& sketches, double most_bins) {
  Context context = r_context(1);
  Sketch total;
  for (R_xlen_t k = 0; k < sketches.size(); ++k) {
    context.poll();
    add_stored(VECTOR_ELT(sketches, k), total);
    if (total.bin_count() > static_cast<Index>(most_bins)) return R_NilValue;
  }
  return wrap_sketch(total);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_sketch_points(SEXP stored) {
  Context context = r_context(1);
  Sketch sketch;
  add_stored(stored, sketch);
  return wrap_points(sketch.points(context));
}

// The worst Excess of a sample's z-scores about `centre`, and those scores. The
// sample is in order of position.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_worst_excess(SEXP sample, double centre, double df,
                            double copies, double tied) {
  const Rows rows = view_rows(sample);
  Points points(rows.size);
  for (Index i = 0; i < rows.size; ++i) {
    points[i] = {rows.x[i], rows.offset_at(i), rows.s_at(i), rows.weight_at(i)};
  }

  const std::vector<double> z = scores_of(points, centre);
  const Excess worst = worst_excess(z, df, copies, tied);
  return list_of(_["z"] = z, _["deviance"] = worst.deviance,
                 _["centre"] = worst.centre, _["below"] = worst.below,
                 _["middle"] = worst.middle, _["above"] = worst.above);
}
