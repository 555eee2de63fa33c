// The rows of another source, changed where they lie.
#pragma once

#include <memory>
#include <string_view>
#include <utility>

#include "source.hpp"

namespace hypercross::detail {

/// Another pass, on what a Map makes of the rows. A Map is plain data with a `name`, and is called
/// on Rows to give others.
template <class Map>
class MappedPass final : public Pass {
 public:
  MappedPass() = default;
  MappedPass(std::shared_ptr<Map> map, SharedPass inner)
      : map_(std::move(map)), inner_(std::move(inner)) {}

  std::string_view name() const override { return Map::name; }
  void fields(Archive& archive) override {
    archive(map_);
    archive_pass(archive, inner_);
  }
  Partial run(Chunk& chunk) const override {
    return inner_->run(chunk.cached(map_, [&] { return Chunk((*map_)(chunk.rows())); }));
  }
  void merge(Partial& total, Partial part) const override { inner_->merge(total, std::move(part)); }

 private:
  std::shared_ptr<Map> map_;
  SharedPass inner_;
};

/// It keeps a reference to the other source.
template <class Map>
class MappedRows final : public Source {
 public:
  MappedRows(Source& all, Map map) : all_(all), map_(std::make_shared<Map>(std::move(map))) {}

  Partial fold(const SharedPass& pass) override { return all_.run<MappedPass<Map>>(map_, pass); }

 private:
  Source& all_;
  std::shared_ptr<Map> map_;
};

}  // namespace hypercross::detail
