// Where the samples are. All that a fit does with them is to run a pass on each chunk, and to merge
// the results.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "../budget.hpp"
#include "archive.hpp"
#include "copies.hpp"
#include "rows.hpp"

namespace hypercross::detail {

/// Some rows, and what the last pass that needed it has worked out for them.
class Chunk {
 public:
  explicit Chunk(Rows rows) : rows_(std::move(rows)) {}

  const Rows& rows() const { return rows_; }

  /// The result of make(), which is kept for as long as the same `owner` asks.
  template <class Make>
  auto& cached(const std::shared_ptr<const void>& owner, const Make& make) {
    using Value = decltype(make());
    if (owner_.lock() != owner) {
      owner_.reset();
      value_.reset();
      value_ = std::make_shared<Value>(make());
      owner_ = owner;
    }
    return *static_cast<Value*>(value_.get());
  }

 private:
  Rows rows_;
  std::weak_ptr<const void> owner_;
  std::shared_ptr<void> value_;
};

/// What a pass finds in some of the rows.
struct Partial {
  Vector sums;
  std::vector<Rows> rows{};

  void fields(Archive& archive) { archive(sums, rows); }
};

/// Plain data, so that it can be sent to where the rows are. fit/passes.hpp lists every kind. Any
/// number of threads may run one at once, each on a chunk of its own.
class Pass {
 public:
  Pass() = default;
  Pass(const Pass&) = delete;
  Pass& operator=(const Pass&) = delete;
  virtual ~Pass() = default;

  virtual std::string_view name() const = 0;
  virtual void fields(Archive& archive) = 0;
  virtual Partial run(Chunk& chunk) const = 0;

  /// By default the sums add up, and the sets of rows are listed.
  virtual void merge(Partial& total, Partial part) const {
    add_multiple(1, part.sums, total.sums);
    for (Rows& rows : part.rows) total.rows.push_back(std::move(rows));
  }
};

using SharedPass = std::shared_ptr<Pass>;

/// Writes a pass of any kind, or reads one. fit/passes.hpp defines it.
inline void archive_pass(Archive& archive, SharedPass& pass);

/// It has at least one chunk, which may be empty.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// The merged results of a pass on every chunk.
  virtual Partial fold(const SharedPass& pass) = 0;

  /// Of a pass that is made from these arguments.
  template <class Kind, class... Arguments>
  Partial run(Arguments&&... arguments) {
    return fold(std::make_shared<Kind>(std::forward<Arguments>(arguments)...));
  }
};

/// The rows that a pass has listed, in one order however they were split.
inline Rows gathered(const Partial& found) { return merged(joined(found.rows)); }

/// Rows that are in memory as one chunk.
class HeldRows final : public Source {
 public:
  explicit HeldRows(Rows rows) : chunk_(std::move(rows)) {}

  Partial fold(const SharedPass& pass) override { return pass->run(chunk_); }

 private:
  Chunk chunk_;
};

/// Rows that read(first, count) hands out.
class ChunkedRows final : public Source {
 public:
  using Reader = std::function<Rows(std::size_t first, std::size_t count)>;

  /// Unless it may `keep` the chunks, it reads them anew for each pass, and holds one at a time.
  ChunkedRows(std::size_t rows, std::size_t columns, Reader read, bool keep)
      : rows_(rows),
        step_(std::max<std::size_t>(budget::chunk_values / (columns + 2), 1)),
        read_(std::move(read)),
        keep_(keep) {}

  Partial fold(const SharedPass& pass) override {
    Partial total;
    for (std::size_t first = 0; first < rows_; first += step_) {
      checkpoint();
      if (!keep_) chunks_.clear();
      const std::size_t place = keep_ ? first / step_ : 0;
      if (place == chunks_.size())
        chunks_.emplace_back(read_(first, std::min(step_, rows_ - first)));
      Partial part = pass->run(chunks_[place]);
      if (first == 0)
        total = std::move(part);
      else
        pass->merge(total, std::move(part));
    }
    return total;
  }

 private:
  std::size_t rows_, step_;
  Reader read_;
  bool keep_;
  std::vector<Chunk> chunks_;
};

}  // namespace hypercross::detail
