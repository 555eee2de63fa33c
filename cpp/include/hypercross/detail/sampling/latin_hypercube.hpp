// Latin hypercubes: a random one, and one whose points keep apart.
#pragma once

#include <algorithm>
#include <cstddef>
#include <set>
#include <utility>
#include <vector>

#include "../../inputs.hpp"
#include "../dense/vectors.hpp"
#include "../support/parallel.hpp"
#include "../support/random.hpp"
#include "even_points.hpp"
#include "point_map.hpp"

namespace hypercross::detail {

/// Of shape (count, dim), from 0 to 1.
inline Vector random_latin_hypercube(std::size_t count, std::size_t dim, Random& random) {
  Vector points(count * dim);
  Indices strata = index_range(0, count);
  for (std::size_t j = 0; j < dim; ++j) {
    random.shuffle(strata);
    for (std::size_t i = 0; i < count; ++i)
      points[i * dim + j] = (real(strata[i]) + random.uniform()) / real(count);
  }
  return points;
}

/// Each input has one run in each of `count` parts of equal probability. The runs start in the
/// order of Sobol's points. Two of them then swap an input whenever that lowers the sum of an
/// inverse power of all the distances.
class SpreadDesign {
 public:
  /// The inputs must allow `count` distinct runs.
  SpreadDesign(Inputs inputs, std::size_t count, Random& random)
      : inputs_(std::move(inputs)), count_(count), dim_(inputs_.dim()), random_(random) {
    for (std::size_t j = 0; j < dim_; ++j) strata_.push_back(strata_of(inputs_[j]));
    shares_ = EvenPoints(dim_, random_).take(0, count_);
    for (std::size_t j = 0; j < dim_; checkpoint(), ++j) replace_by_rank(j, strata_[j], shares_);
  }

  /// Of shape (count, dim).
  Vector runs() {
    spread();
    Vector points = PointMap(inputs_).at_shares({shares_, dim_});
    // The correlation gives the order of an input's values, and the strata give the values.
    for (const std::size_t j : indices_where(dim_, [&](auto i) { return inputs_.correlated(i); }))
      replace_by_rank(
          j, generate(count_, [&](auto i) { return inputs_[j].at_share(strata_[j][i]); }), points);
    const std::vector<Input>& each = inputs_.each();
    if (std::all_of(each.begin(), each.end(), [](const Input& input) { return input.discrete(); }))
      remove_repeats(points);
    return points;
  }

 private:
  // The swaps tried for each coordinate, and the differences that all may take: about 0.1 s.
  static constexpr double swaps_per_entry = 200, most_work = 1e8;

  // A discrete input has one offset for all its strata, so its counts differ by at most one.
  Vector strata_of(const Input& input) {
    const double common = random_.uniform();
    return generate(count_, [&](std::size_t i) {
      return (real(i) + 0.25 + (input.discrete() ? common : random_.uniform()) / 2) / real(count_);
    });
  }

  void replace_by_rank(std::size_t j, const Vector& ascending, Vector& rows) const {
    const Indices order = ascending_order(column_of({rows, dim_}, j));
    for (std::size_t i = 0; i < count_; ++i) rows[order[i] * dim_ + j] = ascending[i];
  }

  // The coordinates between which distances are taken, an input at a time. All the strata of one
  // allowed value have the same.
  std::vector<Vector> places() const {
    std::vector<Vector> found;
    for (std::size_t j = 0; j < dim_; ++j) {
      Vector& own = found.emplace_back(column_of({shares_, dim_}, j));
      if (!inputs_[j].discrete()) continue;
      const Tally tally(generate(count_, [&](auto i) { return inputs_[j].at_share(own[i]); }));
      own = picked(tally.mid_ranks(), tally.places);
    }
    return found;
  }

  // Along one input. Any two labels are as far apart as the halves of a range.
  double squared_gap(std::size_t j, double a, double b) const {
    return inputs_[j].kind() == Input::Kind::labels ? (a == b ? 0 : 0.25) : square(a - b);
  }

  void spread() {
    const double work = real(count_) * real(count_) * real(dim_);
    if (dim_ < 2 || count_ < 3 || work > most_work / 4 || count_ > 2000) return;
    std::vector<Vector> at = places();
    Matrix squares(count_, count_);
    for (std::size_t j = 0; j < dim_; checkpoint(), ++j)
      for (std::size_t a = 0; a < count_; ++a)
        for (std::size_t b = 0; b < count_; ++b)
          squares(a, b) += squared_gap(j, at[j][a], at[j][b]);
    const auto energy = [](double squared) { return square(square(square(1 / (squared + 1e-9)))); };
    const std::size_t swaps =
        whole(std::min(swaps_per_entry * real(count_ * dim_), most_work / (4 * real(count_))));
    Vector changes(count_);
    for (std::size_t swap = 0; swap < swaps; pace(swap++)) {
      const std::size_t j = random_.below(dim_), a = random_.below(count_),
                        b = random_.below(count_);
      if (at[j][a] == at[j][b]) continue;
      double rise = 0;
      for (std::size_t i = 0; i < count_; ++i) {
        changes[i] = i == a || i == b
                         ? 0
                         : squared_gap(j, at[j][b], at[j][i]) - squared_gap(j, at[j][a], at[j][i]);
        rise += (energy(squares(a, i) + changes[i]) - energy(squares(a, i))) +
                (energy(squares(b, i) - changes[i]) - energy(squares(b, i)));
      }
      if (rise > 0) continue;
      for (std::size_t i = 0; i < count_; ++i) {
        squares(i, a) = squares(a, i) += changes[i];
        squares(i, b) = squares(b, i) -= changes[i];
      }
      std::swap(at[j][a], at[j][b]);
      std::swap(shares_[a * dim_ + j], shares_[b * dim_ + j]);
    }
  }

  // Swaps keep the balance. A repeat that they cannot remove, as when a few values hold most of the
  // probability, walks on to an unused run.
  void remove_repeats(Vector& points) {
    const auto run = [&](std::size_t i) { return entries_of(View(points, dim_).slice(i, 1)); };
    std::multiset<Vector> used;
    for (std::size_t i = 0; i < count_; pace(i++)) used.insert(run(i));
    // Returns the number of distinct runs that it gained.
    const auto set = [&](std::size_t i, std::size_t j, double value) {
      used.erase(used.find(run(i)));
      const int lost = used.find(run(i)) == used.end() ? 1 : 0;
      points[i * dim_ + j] = value;
      const int gained = used.find(run(i)) == used.end() ? 1 : 0;
      used.insert(run(i));
      return gained - lost;
    };
    const auto repeats = [&] {
      return indices_where(count_, [&](std::size_t i) { return used.count(run(i)) > 1; });
    };
    constexpr std::size_t most_swaps = 300'000;
    Indices waiting = repeats();
    for (std::size_t swap = 0; swap < most_swaps && dim_ > 1 && !waiting.empty(); pace(swap++)) {
      std::swap(waiting.back(), waiting[random_.below(waiting.size())]);
      const std::size_t a = waiting.back(), b = random_.below(count_), j = random_.below(dim_);
      if (used.count(run(a)) == 1) {
        waiting.pop_back();
        continue;
      }
      const double first = points[a * dim_ + j], second = points[b * dim_ + j];
      const int gain = set(a, j, second);
      if (gain + set(b, j, first) < 0) {
        set(a, j, first);
        set(b, j, second);
      } else if (used.count(run(b)) > 1) {
        waiting.push_back(b);
      }
    }
    for (const std::size_t i : repeats())
      for (std::size_t step = 1; used.count(run(i)) > 1; pace(step++)) {
        const std::size_t j = random_.below(dim_);
        const Input& input = inputs_[j];
        set(i, j,
            step <= 100 ? input.at_share(random_.uniform())
                        : input.value(random_.below(whole(input.count()))));
      }
  }

  Inputs inputs_;
  std::size_t count_, dim_;
  Random& random_;
  std::vector<Vector> strata_;  // for each input, ascending
  Vector shares_;
};

}  // namespace hypercross::detail
