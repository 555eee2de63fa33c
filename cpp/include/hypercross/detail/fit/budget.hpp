// Every limit on a fit's rows, blocks, lookups and steps, each with its reason. docs/fit-method.md
// gives the cost of each stage. Numbers that say what is probable or negligible, rather than what
// is affordable, stand beside the code that uses them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "../dense/vectors.hpp"
namespace hypercross::detail::budget {

/// The search's Newton step is dense in some 14 parameters for each input.
inline constexpr std::size_t max_inputs = 1000;

/// A source hands out rows in chunks of about so many numbers.
inline constexpr std::size_t chunk_values = std::size_t{1} << 23;
/// A subsample may hold so many numbers, which take 64 MB.
inline constexpr double gathered_values = 1 << 23;
/// The survey's sample gives quantiles to about 1%, and has more rows than any dense stage takes.
inline constexpr std::size_t sample_rows = 8192;
/// The covariance of so many rows takes 100 MB. Past them, conjugate gradients are quicker.
inline constexpr std::size_t dense_rows = 3500;
/// Leaving out so many rows in turn inverts a triangle of this order.
inline constexpr std::size_t left_out_rows = 1600;
/// So many held-out errors give an interval's coverage to half a percent.
inline constexpr double calibration_rows = 6000;

/// A tenth of the rows is held out; up to a fifth, to reach 200 rows; and at most 20,000, which
/// give the error to 1%.
inline double held_out_share(double rows) {
  return std::min({0.2, std::max(0.1, 200 / rows), 2e4 / rows});
}

/// So many rows rank the inputs, the scales and the candidates, at milliseconds for each trial.
inline constexpr std::size_t first_search_rows = 400;
/// Up to so many rows are one group in the main search, which costs about as much as several.
inline constexpr std::size_t main_search_rows = 1600;
/// The slopes that the first search takes, and the main one. Each costs as much as a row.
inline constexpr std::size_t first_search_slopes = 500, main_search_slopes = 1400;
/// The rows and slopes of a fit with gradients. Their covariance and its inverse take 580 MB.
inline constexpr std::size_t rows_with_slopes = 6000;
/// So many outputs are tuned under every candidate, to choose one candidate for all.
inline constexpr std::size_t voting_outputs = 4;

/// The share of each group's rows that a search takes. A pair of rows costs more with each input,
/// so past 14 inputs the groups shrink, unless the dense solver will lean on the prior.
inline double row_share(double rows, std::size_t inputs) {
  return rows > dense_rows ? std::clamp(14 / real(inputs), 0.5, 1.0) : 1;
}

/// Above this many rows the data outweighs the prior, so a coarse search for it is enough.
inline constexpr double overruling_rows = 2e5;

/// The gain in log likelihood, for each row of a trial, that is worth another trial.
inline double least_gain(double rows, std::size_t inputs) {
  return rows > overruling_rows ? 3e-3 : 5e-4 / std::pow(row_share(rows, inputs), 4);
}

struct MainSearch {
  std::size_t wide_rows;  ///< from the whole box
  std::size_t neighbourhoods, local_rows;
  int trials;  ///< few are enough, as it starts from the first search's result
};

inline MainSearch main_search(double rows, std::size_t inputs) {
  if (rows <= main_search_rows) return {main_search_rows, 0, 0, rows <= 600 ? 20 : 6};
  // A map has plains and mountains, and a few places would be a poor sample of them.
  if (inputs <= 2 && rows > dense_rows) return {1300, whole(std::min(rows / 500, 16.0)), 150, 6};
  const double share = row_share(rows, inputs);
  const bool many = rows >= 12000;
  return {whole((many && rows < overruling_rows ? 1300 : 1000) * share), many ? 4U : 3U,
          whole(500 * share), 6};
}

/// A space that a solver may fill.
struct SpaceLimit {
  double lookups;  ///< for each row
  double coefficients;
  double tolerance;  ///< the share of the squared error that the other blocks may be worth
};

/// Ranking so many blocks, and covering them with tables, stays a small part of a fit.
inline constexpr std::size_t max_table_blocks = 8000;
/// Polynomials need no cover. A model of so many terms takes 3 µs for a point.
inline constexpr std::size_t max_terms = 30000;
/// One block's table may take half a gigabyte.
inline constexpr double max_block_nodes = 1 << 26;

/// The dense solver passes over it a few times and then prunes it, so it can be generous.
inline SpaceLimit dense_space(double rows) { return {3e8 / std::max(rows, 3000.0), 5e5, 1e-5}; }

/// Every step passes over it. Polynomials get no boosting, so they may have more lookups.
inline SpaceLimit iterative_space(double rows, bool tables) {
  return {tables ? 500.0 : 1000.0, std::min(12 * rows, 4e6), 1e-3};
}

/// Conjugate gradients are judged after so many steps, since that costs a pass.
inline constexpr std::size_t steps_per_round = 5;
/// After so many rounds, a fit reports that it did not converge.
inline constexpr int max_rounds = 60;

/// For each output, what a model keeps of its posterior.
struct DrawLimit {
  std::size_t terms, draws;
  std::size_t pairs;  ///< of actual and predicted values, for a picture
};

/// The draws of all outputs take 3.6 MB, or up to 5 times the weights. Few rows decide few terms,
/// and 64 draws give a deviation to 9%. A block takes the room of some 10 numbers.
inline DrawLimit draw_limit(double rows, std::size_t weights, std::size_t outputs) {
  const double room = std::max(4.5e5 / real(outputs), 5 * real(weights) / std::sqrt(real(outputs)));
  const double draws = std::floor(std::clamp(room / 200, 16.0, 64.0));
  return {whole(std::min({150 + 2 * rows, 800.0, std::max(room / (draws + 10), 8.0)})),
          whole(draws), whole(std::min(500.0, room / 20))};
}

}  // namespace hypercross::detail::budget
