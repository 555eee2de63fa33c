// The first look at the samples: their ranges, and a subsample that is all of them if they are few.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string_view>
#include <utility>
#include <vector>

#include "copies.hpp"
#include "dependence.hpp"
#include "subsamples.hpp"

namespace hypercross::detail {

/// Its sums are each column's least value, each one's greatest, each one's count of missing
/// values, and last the count of the rows.
class RangePass final : public Pass {
 public:
  std::string_view name() const override { return "range"; }
  void fields(Archive& /*archive*/) override {}

  Partial run(Chunk& chunk) const override {
    const Rows& rows = chunk.rows();
    const std::size_t n = rows.columns();
    Vector sums(3 * n + 1);
    std::fill_n(sums.data(), n, infinity);
    std::fill_n(sums.data() + n, n, -infinity);
    for (std::size_t i = 0; i < rows.size(); pace(i++))
      for (std::size_t c = 0; c < n; ++c) {
        const double x = rows.at(i, c);
        sums[c] = std::min(sums[c], x);
        sums[n + c] = std::max(sums[n + c], x);
        sums[2 * n + c] += std::isnan(x) ? 1 : 0;
      }
    sums.back() = real(rows.size());
    return {sums};
  }

  void merge(Partial& total, Partial part) const override {
    const std::size_t n = total.sums.size() / 3;
    for (std::size_t c = 0; c < total.sums.size(); ++c) {
      const double a = total.sums[c], b = part.sums[c];
      total.sums[c] = c < n ? std::min(a, b) : (c < 2 * n ? std::max(a, b) : a + b);
    }
  }
};

struct Survey {
  Rows sample;           ///< the distinct rows with the lowest keys, in that order
  double row_count = 0;  ///< of positive weight
  Vector low, high;      ///< for the inputs, and then the outputs
  Vector missing;        ///< how often each of those is
  Vector rounding;       ///< for each of those, the most that rounding may have moved a value
  Shuffle shuffle;
  Indices varying;        ///< the inputs that have more than one value in the sample
  double dependence = 0;  ///< from 0 to 1: how well the other inputs predict any one

  std::size_t dim() const { return sample.X.cols; }
  std::size_t outputs() const { return sample.y.cols; }
  /// An input that never varies costs nothing, so no budget counts it.
  std::size_t active_inputs() const { return std::max<std::size_t>(varying.size(), 1); }

  /// Whether the sample has all the rows.
  bool complete() const { return sample.total_copies() == row_count; }
  /// About how many rows differ.
  double distinct() const { return row_count * real(sample.size()) / sample.total_copies(); }
  /// Whether the dense solver can take all the rows.
  bool few_rows() const { return complete() && sample.size() <= budget::dense_rows; }

  bool has_exact_rows() const {
    return std::find(sample.noise.begin(), sample.noise.end(), 0.0) != sample.noise.end();
  }

  /// Whether new rows will mostly be copies of rows that the fit has seen.
  bool repeated() const {
    constexpr double many_copies = 5;
    return sample.total_copies() > many_copies * real(sample.size()) && !shuffle.replicated;
  }
};

/// With keys that ignore the units and the origins of the columns. Those of most rows also stay as
/// they are when a row is added, so that one more run changes a fit but little.
inline Rows reshuffled(const Rows& rows, const Survey& survey) {
  constexpr double cells = 1000, offset = 0.381966;  // Round values lie on no edge of a cell.
  const Indices order = row_order(rows, rows.columns());
  std::map<std::uint64_t, double> visits;
  Vector keys(rows.size());
  for (const std::size_t i : order) {
    std::uint64_t cell = survey.shuffle.seed;
    for (std::size_t c = 0; c < rows.columns(); ++c)
      if (survey.low[c] < survey.high[c])
        cell = hash_in(cell, std::floor((rows.at(i, c) / 2 - survey.low[c] / 2) /
                                            (survey.high[c] / 2 - survey.low[c] / 2) * cells +
                                        offset));
    keys[i] = hash_key(hash_in(cell, ++visits[cell]));
  }
  Rows shuffled = picked(rows, ascending_order(keys));
  shuffled.keys = generate(keys.size(), [&](std::size_t i) { return real(i) / real(keys.size()); });
  return shuffled;
}

/// Throws std::invalid_argument if no row has a weight.
inline Survey take_survey(Source& source, std::uint64_t seed) {
  const Vector ranges = source.run<RangePass>().sums;
  const std::size_t columns = ranges.size() / 3;
  const auto part = [&](std::size_t k) { return entries_of({&ranges[k * columns], 1, columns}); };
  Survey survey{{}, ranges.back(), part(0), part(1), part(2), {}, {seed, {}}, {}};
  require(survey.row_count > 0, "every sample_weight is zero; at least one must be positive");

  // Single precision tells the values of a column apart unless they lie far from zero.
  constexpr double widths_from_zero = 100;
  for (std::size_t c = 0; c < columns; ++c) {
    const double size = std::max(-survey.low[c], survey.high[c]);
    survey.shuffle.single.push_back(size < widths_from_zero * (survey.high[c] - survey.low[c]) &&
                                            std::abs(std::log10(size)) < 30
                                        ? 1
                                        : 0);
  }
  constexpr double oversampling = 1.2;  // so that chance hardly ever leaves the sample short
  const double bound = oversampling * budget::sample_rows / survey.row_count;
  Rows sample = source.run<SamplePass>(survey.shuffle, bound).rows[0];
  if (bound < 1 && sample.size() < budget::sample_rows)  // Many rows are copies.
    sample = source.run<SamplePass>(survey.shuffle, 1).rows[0];
  if (sample.total_copies() == survey.row_count) sample = reshuffled(sample, survey);

  for (std::size_t axis = 0; axis < sample.X.cols; ++axis)
    if (Tally(column_of(sample.X, axis)).counts.size() > 1) survey.varying.push_back(axis);
  survey.rounding =
      rounding_errors(survey.low, survey.high, survey.row_count, survey.active_inputs());
  survey.sample = without_rounded_copies(sample, survey.rounding);
  if (survey.complete() && survey.sample.size() < sample.size())
    survey.sample = reshuffled(survey.sample, survey);
  survey.shuffle.replicated = are_replicates(survey.sample);
  survey.shuffle.held_out_key = 1 - budget::held_out_share(survey.distinct());
  survey.dependence = dependence(survey.sample, survey.varying);
  return survey;
}

/// What every stage of a fit works on.
struct Problem {
  Source& source;
  const Survey& survey;
  std::function<void()> advance;  ///< called after each step, for a progress bar

  /// About `count` of the rows, and all that are held out.
  Rows subsample(double count) const {
    return gathered(source.run<SubsamplePass>(survey.shuffle, count / survey.distinct(),
                                              survey.shuffle.held_out_key));
  }

  /// The held-out key from which on there are as many rows as a calibration needs.
  double calibration_key() const {
    return std::max(survey.shuffle.held_out_key, 1 - budget::calibration_rows / survey.distinct());
  }
};

}  // namespace hypercross::detail
