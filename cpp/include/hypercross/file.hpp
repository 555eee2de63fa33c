// Saving and loading models. Python reads and writes the same files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "detail/file/bytes.hpp"
#include "detail/file/codec.hpp"
#include "detail/file/disk.hpp"
#include "model.hpp"

namespace hypercross {

/// The contents of a model's file. Throws std::invalid_argument if a name is not UTF-8.
inline std::string to_bytes(const Model& model) { return detail::encode_model(model); }

/// Throws FormatError. It allocates no more than a few times the size of `bytes`.
inline Model from_bytes(std::string_view bytes) {
  return detail::decode(detail::Kind::model, bytes, detail::read_model);
}

/// Atomic: whatever goes wrong, a file that was at `path` stays whole.
/// Throws std::filesystem::filesystem_error, or as to_bytes.
inline void save(const Model& model, const std::filesystem::path& path) {
  detail::write_atomically(path, to_bytes(model));
}

/// Throws FormatError or std::filesystem::filesystem_error.
inline Model load(const std::filesystem::path& path) {
  return from_bytes(detail::read_checked(path));
}

}  // namespace hypercross
