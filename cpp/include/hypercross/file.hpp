// Saving and loading models. Python reads and writes the same files.
#pragma once

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <random>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

#include "detail/file/bytes.hpp"
#include "detail/file/codec.hpp"
#include "model.hpp"

namespace hypercross {
namespace detail {

struct CloseFile {
  void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

inline constexpr std::size_t file_chunk = std::size_t{1} << 22;

[[noreturn]] inline void fail(const char* action, const std::filesystem::path& path) {
  throw std::filesystem::filesystem_error(action, path, {errno, std::generic_category()});
}

inline File open_file(const std::filesystem::path& path, const std::string& mode) {
#ifdef _WIN32
  return File(_wfopen(path.c_str(), std::wstring(mode.begin(), mode.end()).c_str()));
#else
  return File(std::fopen(path.c_str(), mode.c_str()));
#endif
}

/// With `sync`, the bytes are on the disk when this returns.
inline void write_all(File file, std::string_view bytes, const std::filesystem::path& path,
                      bool sync) {
  for (std::size_t at = 0; at < bytes.size(); at += file_chunk) {
    checkpoint();
    const std::size_t count = std::min(file_chunk, bytes.size() - at);
    if (std::fwrite(bytes.data() + at, 1, count, file.get()) != count ||
        std::fflush(file.get()) != 0)
      fail("cannot write", path);
    // Syncing as it goes keeps the last wait short enough to interrupt.
    if (!sync || (at + count < bytes.size() && at / file_chunk % 8 != 7)) continue;
#ifdef _WIN32
    if (_commit(_fileno(file.get())) != 0) fail("cannot write", path);
#else
    if (fsync(fileno(file.get())) != 0 && errno != EINVAL) fail("cannot write", path);
#endif
  }
  if (std::fclose(file.release()) != 0) fail("cannot write", path);
}

inline void write_atomically(const std::filesystem::path& path, std::string_view bytes) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::file_status old = fs::status(path, ignored);
  if (fs::exists(old) && !fs::is_regular_file(old)) {  // a pipe or a device must not be replaced
    File file = open_file(path, "wb");
    if (!file) fail("cannot write", path);
    write_all(std::move(file), bytes, path, false);
    return;
  }
  if (fs::exists(old) && !open_file(path, "ab")) fail("cannot write", path);
  const fs::path target = fs::exists(old) ? fs::canonical(path) : path;
  const fs::path temporary =
      target.parent_path() / (".hypercross-" + std::to_string(std::random_device()()) + ".tmp");
  File file = open_file(temporary, "wbx");
  if (!file) fail("cannot write", path);
  try {
    if (fs::exists(old)) fs::permissions(temporary, old.permissions(), ignored);
    write_all(std::move(file), bytes, path, true);
    std::error_code error;
    fs::rename(temporary, target, error);
    if (error) throw fs::filesystem_error("cannot write", path, error);
  } catch (...) {
    fs::remove(temporary, ignored);
    throw;
  }
}

/// The header is checked first, so a large foreign file costs nothing.
inline std::string read_checked(const std::filesystem::path& path) {
  const File file = open_file(path, "rb");
  if (!file) fail("cannot read", path);
  std::string bytes;
  const auto read_more = [&](std::size_t count) {
    checkpoint();
    const std::size_t before = bytes.size();
    bytes.resize(before + count);
    bytes.resize(before + std::fread(bytes.data() + before, 1, count, file.get()));
    if (std::ferror(file.get()) != 0) fail("cannot read", path);
    return bytes.size() == before + count;
  };
  if (!read_more(header_size)) return bytes;
  // The open file gives its own size, since a save may have replaced the one at the path.
  const auto declared = get_word<std::uint64_t>(bytes.data() + 16);
  std::uint64_t size = declared;
  const bool seekable = sizeof(long) >= 8 && std::fseek(file.get(), 0, SEEK_END) == 0;
  if (seekable) {
    size = static_cast<std::uint64_t>(std::ftell(file.get()));
    if (std::fseek(file.get(), header_size, SEEK_SET) != 0) fail("cannot read", path);
  }
  check_header(bytes, size, Kind::model);
  if (seekable) bytes.reserve(static_cast<std::size_t>(size) + 1);
  for (bool more = true; more && bytes.size() <= size;)
    more = read_more(
        static_cast<std::size_t>(std::min<std::uint64_t>(file_chunk - 1, size - bytes.size()) + 1));
  return bytes;
}

}  // namespace detail

/// The contents of a model's file. Throws std::invalid_argument if a name is not UTF-8.
inline std::string to_bytes(const Model& model) {
  return detail::encode(detail::Kind::model, model);
}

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
