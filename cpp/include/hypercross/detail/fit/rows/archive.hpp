// Turns plain data into bytes and back, for the trip to another process of the same build.
//
// A type lists its members once, in `template <class Archive> void fields(Archive& archive)`.
// Nothing here is a file format, and nothing is promised across releases.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "../../file/codec.hpp"
#include "rows.hpp"

namespace hypercross::detail {

/// One class reads and writes, so that the two cannot disagree.
class Archive {
 public:
  /// For writing, which changes none of the items.
  Archive() = default;
  /// For reading. Throws std::invalid_argument if the bytes run out.
  explicit Archive(std::string_view bytes) : unread_(bytes), reading_(true) {}

  bool reading() const { return reading_; }
  std::string take_bytes() { return std::move(written_); }

  template <class... Items>
  void operator()(Items&... items) {
    (visit(items), ...);
  }

 private:
  void raw(void* data, std::size_t size) {
    if (size == 0) return;
    if (!reading_) return void(written_.append(static_cast<const char*>(data), size));
    require(size <= unread_.size(), "a message between the workers of a fit is cut short");
    std::memcpy(data, unread_.data(), size);
    unread_.remove_prefix(size);
  }

  template <class Item>
  void visit(Item& item) {
    if constexpr (std::is_arithmetic_v<Item> || std::is_enum_v<Item>)
      raw(&item, sizeof item);
    else
      item.fields(*this);
  }

  template <class List>
  void visit_list(List& items) {
    std::size_t size = items.size();
    visit(size);
    if (reading_) {
      require(size <= unread_.size(), "a message between the workers of a fit is cut short");
      items.resize(size);
    }
    if constexpr (std::is_arithmetic_v<typename List::value_type>)
      raw(items.data(), size * sizeof(items[0]));
    else
      for (auto& item : items) visit(item);
  }

  template <class Item>
  void visit(std::vector<Item>& items) {
    visit_list(items);
  }
  void visit(std::string& text) { visit_list(text); }

  template <class First, class Second>
  void visit(std::pair<First, Second>& pair) {
    (*this)(pair.first, pair.second);
  }

  void visit(std::optional<double>& number) {
    Vector listed(number ? 1 : 0, number.value_or(0));
    visit(listed);
    if (reading_ && !listed.empty()) number = listed[0];
  }

  void visit(Rows& rows) {
    Vector inputs = entries_of(rows.X), outputs = entries_of(rows.y);
    (*this)(rows.X.cols, rows.y.cols, inputs, outputs);
    if (reading_) rows.own(std::move(inputs), std::move(outputs));
    for (const auto member : row_vectors) visit(rows.*member);
  }

  void visit(std::optional<Space>& space) {
    std::string bytes = space ? encode(Kind::space, *space) : "";
    visit(bytes);
    if (reading_ && !bytes.empty()) space = decode(Kind::space, bytes, read_own_space);
  }

  void visit(std::optional<Model>& model) {
    std::string bytes = model ? encode_model(*model) : "";
    visit(bytes);
    if (reading_ && !bytes.empty()) model = decode(Kind::model, bytes, read_model);
  }

  template <class Item>
  void visit(std::shared_ptr<Item>& shared) {
    if (reading_) shared = std::make_shared<Item>();
    visit(*shared);
  }

  std::string written_;
  std::string_view unread_;
  bool reading_ = false;
};

}  // namespace hypercross::detail
