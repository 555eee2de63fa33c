// The check that rows which are declared exact do not contradict each other.
#pragma once

#include <algorithm>
#include <cstddef>
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "target.hpp"

namespace hypercross::detail {

/// The exact rows at a share of the points.
class ExactRowsPass final : public Pass {
 public:
  ExactRowsPass() = default;
  ExactRowsPass(Shuffle shuffle, double share) : shuffle_(std::move(shuffle)), share_(share) {}

  std::string_view name() const override { return "exact rows"; }
  void fields(Archive& archive) override { archive(shuffle_, share_); }

  Partial run(Chunk& chunk) const override {
    const Rows& rows = chunk.rows();
    const Vector keys = shuffle_.input_keys(rows);
    const auto wanted = [&](std::size_t i, double) {
      return rows.noise[i] == 0 && keys[i] < share_;
    };
    return {{}, {merged(shuffle_.choose(rows, wanted))}};
  }

 private:
  Shuffle shuffle_;
  double share_ = 1;
};

/// For a message: with as many digits as a user would have typed.
inline std::string spelt(double value) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(15);
  text << value;
  return text.str() + (text.str().find_first_of(".en") == std::string::npos ? ".0" : "");
}

/// Throws std::invalid_argument if exact rows have the same inputs and different values. Of very
/// many rows it checks a share, which is chosen by their inputs alone.
inline void refuse_conflicts(const Problem& problem, const std::vector<Target>& targets) {
  constexpr double rounding = 1e-9;  // of an output's deviation
  const Survey& survey = problem.survey;
  if (survey.sample.noise.empty()) return;
  const double share = budget::chunk_values / (survey.row_count * real(survey.sample.columns()));
  const Rows rows = joined(problem.source.run<ExactRowsPass>(survey.shuffle, share).rows);
  const Indices order = row_order(rows, rows.columns());
  for (std::size_t k = 1; k < order.size(); ++k) {
    if (compare_rows(rows, order[k - 1], order[k], survey.dim()) != 0) continue;
    for (const Target& target : targets) {
      const auto [low, high] =
          std::minmax(rows.y.row(order[k - 1])[target.number], rows.y.row(order[k])[target.number]);
      if (high - low <= rounding * target.deviation) continue;
      std::string message = "noise=0 says that rows are exact, but y";
      if (targets.size() > 1) message += "[:, " + std::to_string(target.number) + "]";
      message += " is both " + spelt(low) + " and " + spelt(high) + " at X = [";
      for (std::size_t axis = 0; axis < survey.dim(); ++axis)
        message += (axis > 0 ? ", " : "") + spelt(rows.at(order[k], axis));
      throw std::invalid_argument(message + "]; average such repeats, or give a positive noise");
    }
  }
}

}  // namespace hypercross::detail
