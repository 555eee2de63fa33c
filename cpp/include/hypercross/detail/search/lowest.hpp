// The best point of a Region for one output, with or without limits on the others.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

#include "../../goal.hpp"
#include "../../model.hpp"
#include "../anova/terms.hpp"
#include "../support/random.hpp"
#include "evolution.hpp"
#include "lagrangian.hpp"
#include "problem.hpp"
#include "range.hpp"
#include "region.hpp"
#include "search.hpp"

namespace hypercross::detail {

/// A line of the search tries so many allowed values. An input with more counts as continuous.
inline constexpr double most_stops = 4096;
/// Every point of a region is tried if it has no more than these.
inline constexpr double most_tried = 2e5;
/// The random points from which a population starts, and which give each output's range.
inline constexpr std::size_t search_sample = 1000;

/// Whether Search keeps to the region by itself.
inline bool suits_lines(const Region& region) {
  return region.mixtures().empty() && indices_where(region.dim(), [&](std::size_t j) {
                                        return region[j].discrete() &&
                                               region[j].size() > most_stops;
                                      }).empty();
}

/// By Search, which knows nothing of limits or mixtures.
inline Vector lowest_by_lines(const Model& model, const Region& region,
                              const Objective& objective) {
  const Model single = some_outputs(model, {objective.output});
  const Domain& domain = model.space().domain();
  const Space space = model.space().inner();
  const auto listed = [&](std::size_t j) {
    return region[j].size() <= most_stops && !region[j].is(Values::labels);
  };
  std::vector<SearchRange> ranges;
  for (std::size_t j = 0; j < space.dim(); ++j) {
    ranges.emplace_back(space, j, domain[j].to_inner(region[j].low()),
                        domain[j].to_inner(region[j].high()), model.shifts());
    if (listed(j) && region[j].size() > 1)
      ranges[j].keep_to(generate(whole(region[j].size()),
                                 [&](auto i) { return domain[j].to_unit(region[j].value(i)); }));
  }
  // Without its constant and its scale, so that neither changes the search.
  Vector form;
  while (form.size() < single.weights().size()) {
    const Buffer<double> part = hierarchical_form(single, form.size() / space.size());
    form.push_back(0);
    form.insert(form.end(), part.begin() + 1, part.end());
  }
  const double most = largest(form);
  for (double& weight : form) weight = most > 0 ? sign_of(objective) * weight / most : 0;
  const Vector at = Search(space.blocks(), ranges, model.shifts(), form).lowest();
  return generate(space.dim(), [&](std::size_t j) {
    const RegionAxis& axis = region[j];
    const double t = ranges[j].coordinate(at[j]);
    if (t == domain[j].to_inner(axis.low())) return axis.low();
    if (t == domain[j].to_inner(axis.high())) return axis.high();
    const double x = std::clamp(domain[j].from_inner(t), axis.low(), axis.high());
    return axis.discrete() ? axis.at(axis.share(x)) : x;
  });
}

/// Tries the next values of each discrete input, and every label, each with the best continuous
/// inputs for it, until none is better.
inline Population best_neighbour(const SearchProblem& problem, const Region& region,
                                 Population best) {
  constexpr std::size_t most_moves = 50, most_polished = 16;
  const std::size_t dim = region.dim();
  for (std::size_t move = 0; move < most_moves; ++move) {
    Vector points;
    for (const std::size_t j : indices_where(dim, [&](auto i) { return region[i].discrete(); })) {
      const std::size_t count = whole(region[j].size()),
                        own = whole(region[j].share(best.points[j]) * region[j].size()),
                        reach = region[j].is(Values::labels) ? count : 1;
      for (std::size_t i = own - std::min(own, reach); i < count && i <= own + reach; ++i) {
        if (i == own) continue;
        append(points, best.points);
        points[points.size() - dim + j] = region[j].value(i);
      }
    }
    if (points.empty()) break;
    const Population tried = problem.scored(points).best(most_polished);
    const Fitness before = best.scores[0];
    for (std::size_t i = 0; i < tried.scores.size(); ++i)
      best.add(polished(problem, region, entries_of(tried.view().slice(i, 1))));
    best = best.best(1);
    if (!(best.scores[0] < before)) break;
  }
  return best;
}

/// The best point found, by so many populations and from the `starts`. It breaks a limit only if
/// all others did.
inline Population lowest_by_populations(const SearchProblem& problem, const Region& region,
                                        const Vector& starts, std::size_t populations,
                                        Random& random) {
  // Some populations may pass the limits at a price, and so reach feasible parts that are too small
  // to be hit. The prices are in ranges of the cost for each range of a limited output.
  constexpr std::array<double, 4> prices{infinity, 30, infinity, 2};
  const std::size_t dim = region.dim(), members = 40,
                    generations = 40 + 5 * std::min<std::size_t>(dim, 40);
  if (region.size() <= (populations > 1 ? most_tried : Region::most_listed))
    return problem.scored(region.every_point()).best(1);
  Population found;
  for (std::size_t p = 0; p < populations; ++p) {
    const double price = prices[p % prices.size()];
    const auto scores_of = [&](View points) {
      std::vector<Fitness> scores = problem.scores(points);
      if (price < infinity)
        for (Fitness& score : scores) score = {0, score.second + price * score.first};
      return scores;
    };
    // Later ones start from smaller samples, so that they do not all take the widest basin.
    Vector sample = region.covering(std::max(members, search_sample >> (p / 2)), random);
    if (p == 0) append(sample, starts);
    Population population = Population{sample, scores_of({sample, dim})}.best(members);
    if (p > 0) found.add(polished(problem, region, population.best(1).points));
    population.evolve(region, generations, random, scores_of);
    found.add(polished(problem, region, population.best(1).points));
  }
  if (populations == 1) return found;
  if (!starts.empty())
    found.add(polished(problem, region, entries_of(View(starts, dim).slice(0, 1))));
  // A last population, close round the best point, finishes the work where there are kinks.
  found = best_neighbour(problem, region, found.best(1));
  found.add(problem.scored(region.around(found.view(), members, random)));
  found.evolve(region, 4 * generations, random,
               [&](View points) { return problem.scores(points); });
  return polished(problem, region, found.best(1).points);
}

/// The limits that the model breaks at a point, in words, or nothing if it meets them all.
inline std::string broken_limits(const Model& model, const std::vector<Limit>& limits,
                                 const Vector& point) {
  const Vector values = model({point, point.size()});
  std::string text;
  for (const auto& [output, low, high] : limits) {
    const double value = values[output];
    if (value < low || value > high)
      text += (text.empty() ? "" : ", and ") + output_name(model, output) + " = " +
              number_text(value) +
              (value < low ? ", below " + number_text(low) : ", above " + number_text(high));
  }
  return text;
}

struct Infeasible : std::domain_error {
  using std::domain_error::domain_error;
};

/// Throws Infeasible if it finds no point that meets the limits.
inline Vector best_point(const Model& model, const Region& region, const Objective& objective,
                         const std::vector<Limit>& limits) {
  constexpr std::size_t populations = 16;
  Vector starts = lowest_by_lines(model, region, objective);
  if (suits_lines(region) && (limits.empty() || broken_limits(model, limits, starts).empty()))
    return starts;
  append(starts, kept_rows(model));
  Random random(0);
  const SearchProblem problem(model, {objective}, limits,
                              {region.covering(search_sample, random), region.dim()});
  const Population found = lowest_by_populations(
      problem, region, region.nearest({starts, region.dim()}), populations, random);
  if (const std::string broken = broken_limits(model, limits, found.points);
      found.scores[0].first > 0 && !broken.empty())
    throw Infeasible(
        "no feasible point: the model meets the limits nowhere within the "
        "bounds, and at best has " +
        broken + "; widen the limits, or let suggest look for a feasible run");
  return found.points;
}

}  // namespace hypercross::detail
