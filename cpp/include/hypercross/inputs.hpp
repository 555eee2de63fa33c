// One description of all the inputs, for designs, fits, searches and uncertain inputs.
#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "detail/dense/cholesky.hpp"
#include "detail/support/checks.hpp"
#include "input.hpp"
#include "limits.hpp"

namespace hypercross {

/// Inputs that always sum to a total. Each must be a plain range, and be in no other mixture.
struct Sum {
  std::vector<std::size_t> inputs;
  double total = 1;
};

struct InputsOptions {
  /// Of the inputs' normal scores, as a matrix of shape (dim, dim). By default there is none.
  std::vector<double> correlation{};
  std::vector<Sum> sums{};
  std::vector<std::string> names{};
};

/// Immutable, and cheap to copy.
class Inputs {
 public:
  /// Throws std::invalid_argument for a mistake, and names the input.
  explicit Inputs(std::vector<Input> each, InputsOptions options = {}) {
    const std::size_t dim = each.size();
    detail::require(dim > 0, "there must be at least one input");
    detail::require_at_most(dim, max_dim, "inputs");
    detail::require(options.names.empty() || options.names.size() == dim,
                    "there must be one name for each input");
    parts_ = std::make_shared<const Parts>(Parts{std::move(each), std::move(options)});
    check_correlation();
    check_sums();
  }

  std::size_t dim() const { return parts_->each.size(); }
  const Input& operator[](std::size_t axis) const { return parts_->each[axis]; }
  const InputsOptions& options() const { return parts_->options; }

  // The members below are for the library's own use.
  const std::vector<Input>& each() const { return parts_->each; }

  double correlation(std::size_t a, std::size_t b) const {
    return options().correlation.empty() ? (a == b ? 1 : 0) : options().correlation[a * dim() + b];
  }

  bool correlated(std::size_t axis) const {
    for (std::size_t other = 0; other < dim() && !options().correlation.empty(); ++other)
      if (other != axis && correlation(axis, other) != 0) return true;
    return false;
  }

  bool independent() const {
    return options().sums.empty() &&
           detail::indices_where(dim(), [&](std::size_t axis) { return correlated(axis); }).empty();
  }

  /// For a message.
  std::string name(std::size_t axis) const {
    return options().names.empty() ? "input " + std::to_string(axis)
                                   : "'" + options().names[axis] + "'";
  }

 private:
  struct Parts {
    std::vector<Input> each;
    InputsOptions options;
  };

  void check_correlation() const {
    constexpr double rounding = 1e-9;
    if (options().correlation.empty()) return;
    detail::require(options().correlation.size() == dim() * dim(),
                    "the correlation must have a row and a column for each input");
    for (std::size_t a = 0; a < dim(); ++a) {
      if (!(std::abs(correlation(a, a) - 1) <= rounding))
        throw std::invalid_argument("the correlation of " + name(a) + " with itself must be 1");
      for (std::size_t b = 0; b < a; ++b)
        if (!(std::abs(correlation(a, b)) < 1 &&
              std::abs(correlation(a, b) - correlation(b, a)) <= rounding))
          throw std::invalid_argument("the correlation of " + name(b) + " and " + name(a) +
                                      " must be one number strictly between -1 and 1");
    }
    const detail::Cholesky factor(detail::Matrix(View(options().correlation, dim())));
    for (std::size_t axis = 0; axis < dim(); ++axis)
      if (factor.upper()(axis, axis) == 0)
        throw std::invalid_argument("the correlations of " + name(axis) +
                                    " contradict those among the inputs before it: the matrix is "
                                    "not positive definite");
  }

  void check_sums() const {
    std::vector<bool> taken(dim());
    for (const Sum& mixture : options().sums) {
      detail::require(mixture.inputs.size() > 1, "a sum needs at least two inputs");
      double least = 0, most = 0;
      std::string names;
      for (const std::size_t axis : mixture.inputs) {
        detail::require(axis < dim(), "a sum names an input that there is not");
        if (taken[axis]) throw std::invalid_argument(name(axis) + " comes twice in the sums");
        if ((*this)[axis].kind() != Input::Kind::range || correlated(axis))
          throw std::invalid_argument(name(axis) +
                                      " is in a sum, so it must be a plain range (low, high), "
                                      "with no correlation");
        taken[axis] = true;
        least += (*this)[axis].low();
        most += (*this)[axis].high();
        names += (names.empty() ? "" : " + ") + name(axis);
      }
      if (!(least < mixture.total && mixture.total < most))
        throw std::invalid_argument(
            "the total of " + names + " must lie strictly between the sums of their ends, " +
            detail::number_text(least) + " and " + detail::number_text(most) + ", but is " +
            detail::number_text(mixture.total));
    }
  }

  std::shared_ptr<const Parts> parts_;
};

}  // namespace hypercross
