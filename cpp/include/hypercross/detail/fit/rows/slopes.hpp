// The gradients that come with some runs.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "../budget.hpp"
#include "recast.hpp"

namespace hypercross::detail {

/// They are in memory, and are matched to rows by their inputs.
struct Slopes {
  Rows runs;
  Vector values;  ///< of shape (runs, inputs, outputs), with NaN where one is unknown

  /// Of the runs that have a weight. Throws std::invalid_argument for a wrong size,
  /// std::domain_error for an infinite slope, and std::length_error for too many rows.
  static Slopes checked(const Rows& rows, View gradients) {
    const std::size_t each = rows.X.cols * rows.y.cols, given = rows.size() + rows.dropped.size();
    require(gradients.size() == given * each,
            "the gradients need one slope for each row, input and output");
    if (rows.size() > budget::dense_rows)
      throw std::length_error("gradients serve at most " + std::to_string(budget::dense_rows) +
                              " rows; fit so many rows without them, or pass fewer rows");
    const Indices kept = indices_where(given, [&](std::size_t i) {
      return !std::binary_search(rows.dropped.begin(), rows.dropped.end(), i);
    });
    Slopes slopes{picked(rows, index_range(0, rows.size())),
                  picked(View(gradients.data, given, each), kept)};
    for (std::size_t i = 0; i < slopes.values.size(); ++i)
      if (std::isinf(slopes.values[i]))
        throw std::domain_error("the gradient of row " + std::to_string(kept[i / each]) +
                                " is infinite; make it NaN if it is unknown");
    return slopes;
  }

  std::size_t dim() const { return runs.X.cols; }
  std::size_t outputs() const { return runs.y.cols; }
  double at(std::size_t run, std::size_t axis, std::size_t k) const {
    return values[(run * dim() + axis) * outputs() + k];
  }

  Slopes of_inner_inputs(const std::vector<Warp>& warps) const {
    Slopes inner{InnerInputs{warps}(runs), values};
    for (std::size_t i = 0; i < values.size(); ++i)
      inner.values[i] *= warps[i / outputs() % dim()].slope(inner.runs.X.data[i / outputs()]);
    return inner;
  }

  Slopes of_inner_outputs(const std::vector<Warp>& warps) const {
    Slopes inner{InnerOutputs{{}, warps}(runs), values};
    for (std::size_t i = 0; i < values.size(); ++i)
      inner.values[i] /=
          warps[i % outputs()].slope(inner.runs.y.row(i / outputs() / dim())[i % outputs()]);
    return inner;
  }

  Slopes of_outputs(const Indices& some) const {
    const auto columns = [&](View all) {
      return generate(all.rows * some.size(), [&](std::size_t i) {
        return all.row(i / some.size())[some[i % some.size()]];
      });
    };
    Slopes found{runs, columns({values, outputs()})};
    found.runs.y.cols = some.size();
    found.runs.own(entries_of(runs.X), columns(runs.y));
    return found;
  }

  /// Of shape (rows, inputs): the slopes of one output. Where several runs have a row's inputs, the
  /// one with the nearest value gives them.
  Matrix at_rows(const Rows& rows, std::size_t k) const {
    std::multimap<std::uint64_t, std::size_t> places;
    for (std::size_t run = 0; run < runs.size(); ++run)
      places.emplace(row_hash(runs, run, dim()), run);
    Matrix found(rows.size(), dim());
    std::fill_n(found.data(), found.size(), std::nan(""));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      double least = infinity;
      for (auto [place, end] = places.equal_range(row_hash(rows, i, dim())); place != end; ++place)
        if (const double miss = std::abs(runs.y.row(place->second)[k] - rows.y.row(i)[k]);
            miss < least) {
          least = miss;
          for (std::size_t axis = 0; axis < dim(); ++axis)
            found(i, axis) = at(place->second, axis, k);
        }
    }
    return found;
  }
};

}  // namespace hypercross::detail
