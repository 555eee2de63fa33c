// Reading a stored object, and replacing a file whole or not at all.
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
#include <fcntl.h>
#include <io.h>
#include <sys/stat.h>
#else
#include <sys/stat.h>
#include <unistd.h>
#endif

#include "../support/checks.hpp"
#include "bytes.hpp"

namespace hypercross::detail {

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

/// For writing. It fails if the file exists. MinGW's C library lacks the mode "x".
inline File create_file(const std::filesystem::path& path) {
#ifdef _WIN32
  const int descriptor =
      _wopen(path.c_str(), _O_WRONLY | _O_CREAT | _O_EXCL | _O_BINARY, _S_IREAD | _S_IWRITE);
  File file(descriptor >= 0 ? _fdopen(descriptor, "wb") : nullptr);
  if (descriptor >= 0 && !file) _close(descriptor);
  return file;
#else
  return open_file(path, "wbx");
#endif
}

/// The errno that stands for an error. On Windows an error's own number may be one of Win32.
inline int errno_of(const std::error_code& error) {
  const std::error_condition condition = error.default_error_condition();
  return condition.category() == std::generic_category() ? condition.value() : EIO;
}

inline void sync(std::FILE* file, const std::filesystem::path& path) {
#ifdef _WIN32
  if (_commit(_fileno(file)) != 0) fail("cannot write", path);
#else
  if (fsync(fileno(file)) != 0 && errno != EINVAL) fail("cannot write", path);
#endif
}

/// A new name survives a power cut only once its folder is on the disk. A folder that may not be
/// read cannot be synced, nor can those of some file systems, and neither is a fault.
inline void sync_folder([[maybe_unused]] const std::filesystem::path& folder,
                        [[maybe_unused]] const std::filesystem::path& path) {
#ifndef _WIN32
  const File file = open_file(folder / ".", "rb");
  if (file && fsync(fileno(file.get())) != 0 && (errno == EIO || errno == ENOSPC))
    fail("cannot write", path);
#endif
}

/// Gives `file` the owner and the group of `old`, as far as this process may: only root can give a
/// file away, but its owner can give it any of their own groups.
inline void copy_owner([[maybe_unused]] const std::filesystem::path& old,
                       [[maybe_unused]] std::FILE* file) {
#ifndef _WIN32
  struct stat status{};
  if (stat(old.c_str(), &status) != 0) return;
  for (const uid_t owner : {status.st_uid, static_cast<uid_t>(-1)})
    if (fchown(fileno(file), owner, status.st_gid) == 0) return;
#endif
}

/// Syncing on the way keeps the last wait for the disk short enough to interrupt.
inline void write_all(std::FILE* file, std::string_view bytes, const std::filesystem::path& path,
                      bool syncing) {
  for (std::size_t at = 0; at < bytes.size(); at += file_chunk) {
    checkpoint();
    const std::size_t count = std::min(file_chunk, bytes.size() - at);
    if (std::fwrite(bytes.data() + at, 1, count, file) != count || std::fflush(file) != 0)
      fail("cannot write", path);
    if (syncing && at / file_chunk % 8 == 7) sync(file, path);
  }
}

/// A new file beside a target, which either takes the target's place whole or is removed.
class Draft {
 public:
  /// `path` is a regular file that may be written, or a link to one, or does not exist.
  explicit Draft(const std::filesystem::path& path) : named_(path), target_(path) {
    namespace fs = std::filesystem;
    std::error_code ignored;
    const fs::file_status old = fs::status(path, ignored);
    if (fs::exists(old) && !open_file(path, "ab")) fail("cannot write", path);
    constexpr int most_links = 40;  // as Linux allows; a link goes on pointing at the result
    for (int n = 0; n < most_links && fs::is_symlink(fs::symlink_status(target_, ignored)); ++n)
      target_ = target_.parent_path() / fs::read_symlink(target_);
    path_ =
        target_.parent_path() / (".hypercross-" + std::to_string(std::random_device()()) + ".tmp");
    file_ = create_file(path_);
    if (!file_) fail("cannot write", path);
    if (fs::exists(old)) fs::permissions(path_, old.permissions(), ignored);
  }
  ~Draft() { discard(); }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  /// Where the draft lies, for a caller that writes it by other means.
  const std::filesystem::path& path() const { return path_; }

  void write(std::string_view bytes) { write_all(file_.get(), bytes, named_, true); }

  /// Puts the draft on the disk, and then in the target's place.
  void commit() {
    require(file_ != nullptr, "the draft is closed");
    copy_owner(target_, file_.get());  // last, so that no other user owns an unfinished draft
    sync(file_.get(), named_);
    if (std::fclose(file_.release()) != 0) fail("cannot write", named_);
    std::error_code error;
    std::filesystem::rename(path_, target_, error);
    if (error) throw std::filesystem::filesystem_error("cannot write", named_, error);
    path_.clear();
    sync_folder(target_.parent_path(), named_);
  }

  void discard() {
    file_.reset();
    std::error_code ignored;
    if (!path_.empty()) std::filesystem::remove(std::exchange(path_, {}), ignored);
  }

 private:
  std::filesystem::path named_, target_, path_;
  File file_;
};

inline void write_atomically(const std::filesystem::path& path, std::string_view bytes) {
  std::error_code ignored;
  const std::filesystem::file_status old = std::filesystem::status(path, ignored);
  if (exists(old) && !is_regular_file(old)) {  // a pipe or a device must not be replaced
    File file = open_file(path, "wb");
    if (!file) fail("cannot write", path);
    write_all(file.get(), bytes, path, false);
    if (std::fclose(file.release()) != 0) fail("cannot write", path);
    return;
  }
  Draft draft(path);
  draft.write(bytes);
  draft.commit();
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

}  // namespace hypercross::detail
