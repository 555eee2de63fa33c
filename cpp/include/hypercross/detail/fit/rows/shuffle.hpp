// A pseudo-random key for each row, by which subsamples and held-out rows are chosen.
//
// A key depends on the row's values and the seed alone. So no choice depends on the order of the
// rows or on how they are split, and the copies of a row always stay together.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "rows.hpp"

namespace hypercross::detail {

inline std::uint64_t hash_in(std::uint64_t state, double value) {
  value = std::isnan(value) ? infinity : value + 0.0;  // -0 becomes 0
  std::uint64_t word = 0;
  std::memcpy(&word, &value, sizeof word);
  word += state;
  word = (word ^ word >> 32) * 0x9E3779B97F4A7C15;
  return (word ^ word >> 32) * 0xD6E8FEB86659FD93;
}

/// In [0, 1).
inline double hash_key(std::uint64_t state) { return real(hash_in(state, 0) >> 11) * 0x1p-53; }

struct Shuffle {
  std::uint64_t seed = 0;
  /// The columns that count in single precision, so that a copy through float32 keeps its key.
  std::vector<std::uint8_t> single;
  bool replicated = false;  ///< whether rows with the same inputs are held out together
  double held_out_key = 1;  ///< the rows from this key on are held out

  template <class Archive>
  void fields(Archive& archive) {
    archive(seed, single, replicated, held_out_key);
  }

  /// Those that the rows carry, if they do.
  Vector keys(const Rows& rows) const {
    return rows.keys.empty() ? hashed(rows, rows.columns()) : rows.keys;
  }

  /// The same for all rows with the same inputs.
  Vector input_keys(const Rows& rows) const { return hashed(rows, rows.X.cols); }

  Vector held_out_keys(const Rows& rows) const {
    return replicated ? input_keys(rows) : keys(rows);
  }

  /// The rows for which test(row, key) holds, with their keys.
  template <class Test>
  Rows choose(const Rows& rows, const Test& test) const {
    const Vector all = keys(rows);
    const Indices chosen =
        indices_where(rows.size(), [&](std::size_t i) { return test(i, all[i]); });
    Rows some = picked(rows, chosen);
    some.keys = picked(all, chosen);
    return some;
  }

 private:
  Vector hashed(const Rows& rows, std::size_t columns) const {
    constexpr std::size_t run = 256;
    Vector found(rows.size());
    parallel_ranges(
        rows.size(), run, 2 * real(columns), [&](std::size_t first, std::size_t count, auto) {
          std::array<std::uint64_t, run> states;
          states.fill(seed);
          for (std::size_t c = 0; c < columns; ++c) {
            const bool rounded = c < single.size() && single[c] != 0;
            for (std::size_t i = 0; i < count; ++i) {
              const double value = rows.at(first + i, c);
              states[i] = hash_in(states[i], rounded ? real(static_cast<float>(value)) : value);
            }
          }
          for (std::size_t i = 0; i < count; ++i) found[first + i] = hash_key(states[i]);
        });
    return found;
  }
};

}  // namespace hypercross::detail
