// What a model keeps of all its training rows: their marginals, the outputs' deviations, and the
// ranges of the relations among the inputs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "../../search/relations.hpp"
#include "../solve/draws.hpp"

namespace hypercross::detail {

struct Summary {
  Vector deviations;
  std::vector<Marginal> marginals;
  std::vector<Relation> relations;
};

class SummaryPass final : public Pass {
 public:
  /// With marginals up to each axis's `finest` level, unless there are none.
  static Summary measure(const Problem& problem, const Space& box, const std::vector<int>& finest,
                         const std::vector<Target>& targets) {
    Summary summary{{}, {}, find_relations(problem.survey.sample.X)};
    const Vector sums =
        problem.source.run<SummaryPass>(box, finest, targets, summary.relations).sums;
    const double* next = sums.data();
    for (Relation& relation : summary.relations) {
      relation.low = -*next++;
      relation.high = *next++;
    }
    const double mass = *next++;
    for (const Target& target : targets) {
      summary.deviations.push_back(
          target.deviation * std::sqrt(std::max(next[1] / mass - square(next[0] / mass), 0.0)));
      next += 2;
    }
    if (!finest.empty()) summary.marginals = marginals_of(box, finest, {nullptr, 0, box.dim()}, {});
    for (Marginal& marginal : summary.marginals)
      for (double& moment : marginal.moments) moment = *next++ / mass;
    return summary;
  }

  SummaryPass() = default;
  SummaryPass(const Space& box, std::vector<int> finest, std::vector<Target> targets,
              const std::vector<Relation>& relations)
      : box_(with_blocks(box, {Block()})),
        finest_(std::move(finest)),
        targets_(std::move(targets)) {
    for (const Relation& relation : relations) relations_.push_back(relation.terms);
  }

  std::string_view name() const override { return "summary"; }
  void fields(Archive& archive) override { archive(box_, finest_, targets_, relations_); }

  Partial run(Chunk& chunk) const override {
    const Rows& rows = chunk.rows();
    const Vector masses = targets_[0].sample_weights(rows);
    Vector sums;
    for (const auto& terms : relations_) {
      const Relation found = widened({terms}, rows.X);
      append(sums, {-found.low, found.high});
    }
    sums.push_back(sum(masses));
    for (const Target& target : targets_) {
      const Vector values = target.values(rows);
      append(sums, {dot(masses, values), dot(masses, squares_of(values))});
    }
    if (!finest_.empty())
      for (const Marginal& marginal : marginals_of(box_.value(), finest_, rows.X, masses))
        append(sums, marginal.moments);
    return {std::move(sums)};
  }

  void merge(Partial& total, Partial part) const override {
    for (std::size_t k = 0; k < total.sums.size(); ++k)
      total.sums[k] = k < 2 * relations_.size() ? std::max(total.sums[k], part.sums[k])
                                                : total.sums[k] + part.sums[k];
  }

 private:
  std::optional<Space> box_;
  std::vector<int> finest_;
  std::vector<Target> targets_;
  std::vector<std::vector<Relation::Term>> relations_;
};

}  // namespace hypercross::detail
