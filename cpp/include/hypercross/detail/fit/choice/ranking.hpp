// The one ranking of the candidates, by their evidence: first on a few hundred rows, and then, for
// those that may still win, on the rows of the main search.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "candidate.hpp"

namespace hypercross::detail {

using Candidates = std::vector<std::unique_ptr<Candidate>>;

struct Rank {
  Candidate* candidate;
  /// Over the outputs that vote, the sum of its losses to the best in log evidence for each row.
  double loss = 0;
  bool close = true;  ///< whether its reserve could make up for its loss on some output
};

/// Sorts the `ranks` by score(candidate, target, best cost so far). Those with no score come last.
template <class ScoreOf>
void rank_by(std::vector<Rank>& ranks, const std::vector<Target>& voters, const ScoreOf& score_of) {
  for (Rank& rank : ranks) rank = {rank.candidate, 0, false};
  for (const Target& target : voters) {
    std::vector<std::optional<Score>> scores;
    double best = infinity;
    for (const Rank& rank : ranks)
      if (const auto& score = scores.emplace_back(score_of(*rank.candidate, target, best)))
        best = std::min(best, score->cost);
    for (std::size_t c = 0; c < ranks.size(); ++c) {
      const std::optional<Score>& score = scores[c];
      const double loss =
          !score ? infinity : (score->cost > best ? (score->cost - best) / real(score->rows) : 0);
      ranks[c].loss += score ? std::min(loss, ranks[c].candidate->worst_loss()) : infinity;
      ranks[c].close = ranks[c].close || !score || loss < ranks[c].candidate->reserve(score->rows);
    }
  }
  std::stable_sort(ranks.begin(), ranks.end(),
                   [](const Rank& a, const Rank& b) { return a.loss < b.loss; });
}

/// All the candidates, the most probable first. A few of the `targets`, which must vary, decide.
inline std::vector<Rank> ranked(const Candidates& candidates, const std::vector<Target>& targets) {
  std::vector<Rank> ranks, dropped;
  for (const auto& candidate : candidates) ranks.push_back({candidate.get()});
  if (ranks.size() == 1 || targets.empty()) return ranks;
  std::vector<Target> voters;
  const std::size_t count = std::min(targets.size(), budget::voting_outputs);
  for (std::size_t k = 0; k < count; ++k)
    voters.push_back(targets[count > 1 ? k * (targets.size() - 1) / (count - 1) : 0]);

  rank_by(ranks, voters, [](Candidate& candidate, const Target& target, double best) {
    return candidate.first_score(target, best);
  });
  Candidate* const leader = ranks[0].candidate;
  const auto stays = [&](const Rank& rank) {
    const auto worth_a_score = [&](const Target& target) {
      return rank.candidate->worth_a_score(leader->first_error(target));
    };
    return rank.candidate == leader ||
           (rank.close && std::any_of(voters.begin(), voters.end(), worth_a_score));
  };
  const auto rest = std::stable_partition(ranks.begin(), ranks.end(), stays);
  for (auto rank = rest; rank != ranks.end(); ++rank)
    dropped.push_back({rank->candidate, infinity, false});
  ranks.erase(rest, ranks.end());
  if (ranks.size() > 1)
    rank_by(ranks, voters, [](Candidate& candidate, const Target& target, double) {
      return std::optional(candidate.main_score(target));
    });
  append(ranks, dropped);
  return ranks;
}

}  // namespace hypercross::detail
