// The frame of a stored object, and little-endian values inside it. See docs/format.md.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "../support/parallel.hpp"

namespace hypercross {

/// Stored data is not what it should be: foreign, cut short, altered or from a newer release.
struct FormatError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

namespace detail {

enum class Kind : std::uint8_t { model = 1, space = 2, solver = 3, inputs = 4 };

inline constexpr std::string_view magic = "\x89HCX\r\n\x1a\n";
inline constexpr std::uint32_t format_version = 2;
inline constexpr std::size_t header_size = 24, checksum_size = 4;

template <class Word>
Word get_word(const char* from) {
  Word word = 0;
  for (std::size_t i = 0; i < sizeof word; ++i)
    word |= static_cast<Word>(static_cast<unsigned char>(from[i])) << (8 * i);
  return word;
}

template <class Word>
void put_word(char* to, Word word) {
  for (std::size_t i = 0; i < sizeof word; ++i) to[i] = static_cast<char>((word >> (8 * i)) & 0xFF);
}

/// The CRC-32 of zlib and PNG, eight bytes at a time.
inline std::uint32_t crc32(std::string_view bytes) {
  static const auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, 8> made{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t crc = byte;
      for (auto& table : made) {
        for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) != 0 ? 0xEDB88320 : 0);
        table[byte] = crc;
      }
    }
    return made;
  }();
  std::uint32_t crc = 0xFFFFFFFF;
  std::size_t at = 0;
  for (; at + 8 <= bytes.size(); at += 8) {
    if (at % (1 << 22) == 0) checkpoint();
    const std::uint64_t word = get_word<std::uint64_t>(bytes.data() + at) ^ crc;
    crc = 0;
    for (std::size_t i = 0; i < 8; ++i) crc ^= tables[7 - i][(word >> (8 * i)) & 0xFF];
  }
  for (; at < bytes.size(); ++at)
    crc = (crc >> 8) ^ tables[0][(crc ^ static_cast<unsigned char>(bytes[at])) & 0xFF];
  return ~crc;
}

/// Strict, as Python is: no overlong forms, no surrogates, nothing past U+10FFFF.
inline bool is_utf8(std::string_view text) {
  constexpr std::array<std::uint32_t, 4> least{0, 0x80, 0x800, 0x10000};
  for (std::size_t at = 0; at < text.size();) {
    std::uint32_t code = static_cast<unsigned char>(text[at++]);
    if (code < 0x80) continue;
    const std::size_t more = code >= 0xF0 ? 3 : (code >= 0xE0 ? 2 : 1);
    if (code < 0xC0 || code >= 0xF8 || more > text.size() - at) return false;
    code &= 0x3FU >> more;
    for (const char next : text.substr(at, more)) {
      const auto byte = static_cast<unsigned char>(next);
      if (byte >> 6 != 2) return false;
      code = (code << 6) | (byte & 0x3FU);
    }
    if (code < least[more] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return false;
    at += more;
  }
  return true;
}

/// Checks the first header_size bytes, or all there are, of an object of `size` bytes.
inline void check_header(std::string_view start, std::uint64_t size, Kind kind) {
  if (start.empty()) throw FormatError("the file is empty");
  if (start.substr(0, magic.size()) != magic.substr(0, start.size()))
    throw FormatError("this is not a hypercross model file");
  if (start.size() < header_size) throw FormatError("the file is truncated");
  const auto version = get_word<std::uint32_t>(start.data() + 8);
  if (version > format_version)
    throw FormatError("the file has format version " + std::to_string(version) +
                      ", newer than this release's " + std::to_string(format_version) +
                      "; upgrade hypercross");
  if (version == 0 ||
      get_word<std::uint32_t>(start.data() + 12) != static_cast<std::uint32_t>(kind))
    throw FormatError("the file is damaged, or holds another kind of object");
  const auto declared = get_word<std::uint64_t>(start.data() + 16);
  if (size != declared || size < header_size + checksum_size)
    throw FormatError("the file is " + std::string(size < declared ? "truncated" : "damaged") +
                      ": it has " + std::to_string(size) + " bytes, and should have " +
                      std::to_string(declared));
}

class Writer {
 public:
  Writer(Kind kind, std::uint32_t version) : bytes_(magic) {
    u32(version);
    u32(static_cast<std::uint32_t>(kind));
    u64(0);
  }

  void u32(std::uint32_t word) { put_word(grow(4), word); }
  void u64(std::uint64_t word) { put_word(grow(8), word); }
  void f64(double value) { u64(bits(value)); }
  void text(const std::string& value) {
    if (!is_utf8(value)) throw std::invalid_argument("a name is not UTF-8");
    u64(value.size());
    bytes_ += value;
  }

  template <class Numbers>
  void numbers(const Numbers& values) {
    u64(values.size());
    const std::size_t needed = bytes_.size() + 8 * values.size() + checksum_size;
    if (needed > bytes_.capacity()) bytes_.reserve(needed);
    for (std::size_t first = 0; first < values.size(); first += 65536) {
      checkpoint();
      const std::size_t count = std::min<std::size_t>(65536, values.size() - first);
      char* to = grow(8 * count);
      for (std::size_t i = 0; i < count; ++i) put_word(to + 8 * i, bits(values[first + i]));
    }
  }

  /// A tag of four letters, and the length of what `write` adds.
  template <class Write>
  void section(std::string_view tag, const Write& write) {
    bytes_ += tag;
    u64(0);
    const std::size_t start = bytes_.size();
    write();
    put_word<std::uint64_t>(bytes_.data() + start - 8, bytes_.size() - start);
  }

  void texts(const std::vector<std::string>& values) {
    u64(values.size());
    for (const std::string& value : values) text(value);
  }

  std::string finish() {
    put_word<std::uint64_t>(bytes_.data() + 16, bytes_.size() + checksum_size);
    u32(crc32(bytes_));
    return std::move(bytes_);
  }

 private:
  static std::uint64_t bits(double value) {
    std::uint64_t word = 0;
    std::memcpy(&word, &value, 8);
    return word;
  }
  char* grow(std::size_t count) {
    bytes_.resize(bytes_.size() + count);
    return bytes_.data() + bytes_.size() - count;
  }

  std::string bytes_;
};

/// Every count is held to the bytes that are left, before anything is allocated for it.
class Reader {
 public:
  Reader(std::string_view bytes, Kind kind) {
    check_header(bytes, bytes.size(), kind);
    version_ = get_word<std::uint32_t>(bytes.data() + 8);
    rest_ = bytes.substr(0, bytes.size() - checksum_size);
    if (crc32(rest_) != get_word<std::uint32_t>(bytes.data() + rest_.size()))
      throw FormatError("the file is damaged: its checksum does not match");
    rest_.remove_prefix(header_size);
  }

  std::uint32_t version() const { return version_; }
  bool finished() const { return rest_.empty(); }
  std::uint32_t u32() { return get_word<std::uint32_t>(take(4)); }
  std::uint64_t u64() { return get_word<std::uint64_t>(take(8)); }
  double f64() {
    const std::uint64_t word = u64();
    double value = 0;
    std::memcpy(&value, &word, 8);
    return value;
  }

  /// The length of a list whose items take at least `item_size` bytes each.
  std::size_t count(std::size_t item_size) {
    const std::uint64_t items = u64();
    if (items > rest_.size() / item_size) overrun();
    return static_cast<std::size_t>(items);
  }

  std::string text() {
    const std::size_t size = count(1);
    std::string value(take(size), size);
    if (!is_utf8(value)) throw FormatError("the file is damaged: a name is not UTF-8");
    return value;
  }

  std::vector<std::string> texts() {
    std::vector<std::string> values;
    for (std::size_t n = count(8); n > 0; --n) values.push_back(text());
    return values;
  }

  /// The next section's tag, and a reader of its contents.
  std::pair<std::string_view, Reader> section() {
    const std::string_view tag(take(4), 4);
    const std::size_t size = count(1);
    Reader contents = *this;
    contents.rest_ = {take(size), size};
    return {tag, contents};
  }

  template <class Numbers = std::vector<double>>
  Numbers numbers() {
    const std::size_t size = count(8);
    Numbers values;
    values.reserve(size);
    for (std::size_t i = 0; i < size; ++i) {
      if (i % 65536 == 65535) checkpoint();
      values.push_back(f64());
    }
    return values;
  }

 private:
  [[noreturn]] static void overrun() {
    throw FormatError("the file is damaged: a field runs past its end");
  }
  const char* take(std::size_t size) {
    if (size > rest_.size()) overrun();
    const char* start = rest_.data();
    rest_.remove_prefix(size);
    return start;
  }

  std::string_view rest_;
  std::uint32_t version_ = 0;
};

}  // namespace detail
}  // namespace hypercross
