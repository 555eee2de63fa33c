// Piecewise linear or constant wavelets, for rough functions.
#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../prior/dyadic_family.hpp"
#include "product_candidate.hpp"

namespace hypercross::detail {

class DyadicCandidate final : public ProductCandidate {
 public:
  /// On these very scales and, if `fixed`, these blocks.
  DyadicCandidate(Tuner& tuner, const Space& space, bool fixed)
      : ProductCandidate(tuner, space, space, fixed) {}

  /// The first output that is tuned chooses between straight scales and evened ones, for all.
  DyadicCandidate(Tuner& tuner, const Space& straight) : DyadicCandidate(tuner, straight, false) {
    std::vector<Scale> plain, even;
    bool differ = false;
    for (std::size_t axis = 0; axis < straight.dim(); ++axis) {
      const auto [first, second] =
          scale_options(straight.domain()[axis], column_of(survey().sample.X, axis));
      plain.push_back(first);
      even.push_back(second);
      differ = differ || first.knots() != second.knots();
    }
    set_axes(make_axes(plain, straight.blocks().bases()));
    if (differ) evened_ = make_axes(even, straight.blocks().bases());
  }

  /// A rough function can look smooth in few rows. The error of this basis may fall in proportion
  /// to their number, and boosting may gain some more.
  double reserve(std::size_t rows) const override {
    constexpr double rate = 1, boosting_gain = 0.4;
    return rate * std::log(survey().distinct() / real(rows)) + (can_boost() ? boosting_gain : 0);
  }

  /// It fits smooth functions fairly well, so one of those must not decide for the other outputs.
  double worst_loss() const override { return 0.3; }

 private:
  SharedFamily family_on(const Space& space, NoisePrior noise = DyadicFamily::usual_noise) const {
    return std::make_shared<const DyadicFamily>(space.blocks().bases(),
                                                finest_levels(space, survey().sample), noise);
  }

  SharedFamily noisy_family() const override {
    return family_on(axes(), noisy_measurements(DyadicFamily::usual_noise));
  }

  std::vector<Tuned> search_first(const Target& target, double /*rival*/) override {
    constexpr int trials = 20;
    if (!family_) family_ = family_on(axes());
    Tuned best = tuner().first_search(target, axes(), family_, trials);
    if (const std::optional<Space> evened = std::exchange(evened_, std::nullopt)) {
      Tuned other = tuner().first_search(target, *evened, family_on(*evened), trials);
      if (other.mode.loss < best.mode.loss) {
        best = std::move(other);
        family_ = best.family;
        set_axes(*evened);
      }
    }
    return {best};
  }

  std::optional<Space> evened_;
  SharedFamily family_;
};

}  // namespace hypercross::detail
