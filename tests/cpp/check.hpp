// The little that the C++ tests need of a framework. A failed check throws.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace test {

using Numbers = std::vector<double>;

struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline std::vector<std::pair<const char*, void (*)()>>& registry() {
  static std::vector<std::pair<const char*, void (*)()>> tests;
  return tests;
}

inline bool enrol(const char* name, void (*body)()) noexcept {
  registry().emplace_back(name, body);
  return true;
}

/// What the running test is at, to be printed if it fails.
inline std::string& context() {
  static std::string text;
  return text;
}

inline void check(bool passed, const std::string& what, const char* file, int line) {
  if (!passed) throw Failure(std::string(file) + ":" + std::to_string(line) + ": " + what);
}

/// Within `tolerance` times the largest expected magnitude. A NaN is close to nothing.
inline void check_close(const Numbers& found, const Numbers& expected, double tolerance,
                        const char* file, int line) {
  check(found.size() == expected.size(), "the sizes differ", file, line);
  double scale = 0;
  for (const double value : expected) scale = std::max(scale, std::abs(value));
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (std::abs(found[i] - expected[i]) <= tolerance * scale) continue;
    std::ostringstream what;
    what.precision(17);
    what << "entry " << i << " is " << found[i] << ", not " << expected[i];
    check(false, what.str(), file, line);
  }
}

template <class Error, class Call>
void check_throws(const Call& call, const std::string& words, const char* file, int line) {
  try {
    call();
  } catch (const Error& error) {
    const std::string message = error.what();
    check(message.find(words) != std::string::npos, "the message is: " + message, file, line);
    return;
  } catch (const std::exception& error) {
    check(false, std::string("another type was thrown: ") + error.what(), file, line);
  }
  check(false, "nothing was thrown", file, line);
}

}  // namespace test

#define TEST(name)                                         \
  void name();                                             \
  const bool name##_enrolled = ::test::enrol(#name, name); \
  void name()

#define CHECK(...) ::test::check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_CLOSE(...) ::test::check_close(__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_THROWS(Error, words, ...) \
  ::test::check_throws<Error>([&] { static_cast<void>(__VA_ARGS__); }, words, __FILE__, __LINE__)
