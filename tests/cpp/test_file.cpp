// The reader and the writer. tests/model/test_file.py holds them to the documented format.
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <random>
#include <stdexcept>
#include <string>
#include <system_error>

#include "cases.hpp"
#include "damage.hpp"

namespace test {

TEST(models_survive_a_round_trip) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Draw draw(seed);
    const hc::Space space = draw.space(static_cast<int>(seed % 2));
    const std::size_t width = draw.one_of({1, 3});
    hc::Description description;
    description.inputs.assign(space.dim(), "größe \xF0\x9F\x93\x8F");
    description.rms_error = draw.numbers(width, 0, 1);
    description.samples = std::uint64_t{1} << 40;
    const hc::Model model(space, draw.numbers(space.size() * width), description);
    const hc::Model copy = hc::from_bytes(hc::to_bytes(model));
    const Numbers X = draw.points(space, 20);
    CHECK(copy({X, space.dim()}) == model({X, space.dim()}));
    CHECK(copy.description().inputs == description.inputs);
    CHECK(copy.description().rms_error == description.rms_error);
    CHECK(copy.description().samples == description.samples);
  }
}

// A bounded run of what the fuzzer does at length.
TEST(altered_fixtures_are_refused_or_safe) {
  std::size_t loaded = 0, refused = 0;
  for (const auto& entry : std::filesystem::directory_iterator(HYPERCROSS_FIXTURES)) {
    if (entry.path().extension() != ".hcx") continue;
    const std::string whole = hc::to_bytes(hc::load(entry.path()));
    CHECK(whole.size() == entry.file_size());
    Draw draw(0);
    context() = entry.path().string();
    for (int trial = 0; trial < (whole[8] == 1 ? 300 : 60); ++trial) {
      std::string bytes = whole;
      char& byte = bytes[draw.below(bytes.size())];
      byte = static_cast<char>(byte ^ (1 << draw.below(8)));
      CHECK_THROWS(hc::FormatError, "", hc::from_bytes(bytes));
      ++(try_with_sound_frame(bytes) ? loaded : refused);
    }
  }
  CHECK(loaded > 100 && refused > 100);
}

TEST(a_name_that_could_not_be_read_back_is_not_written) {
  hc::Description description;
  description.outputs = {"caf\xE9"};
  CHECK_THROWS(std::invalid_argument, "UTF-8", hc::to_bytes({{1, 0}, {1}, description}));
}

TEST(faults_of_the_file_system_name_the_path) {
  using std::filesystem::filesystem_error;
  const std::string absent = HYPERCROSS_FIXTURES "/absent/model.hcx";
  CHECK_THROWS(filesystem_error, absent, hc::load(absent));
  CHECK_THROWS(filesystem_error, absent, hc::save({{1, 0}, {1}}, absent));
}

TEST(a_save_replaces_the_file_and_leaves_nothing_else) {
  namespace fs = std::filesystem;
  const fs::path folder =
      fs::temp_directory_path() / ("hypercross-" + std::to_string(std::random_device()()));
  CHECK(fs::create_directory(folder));
  const fs::path path = folder / fs::u8path("größe.hcx");
  for (const std::size_t width : {10, 1}) {  // Text mode on Windows would alter a byte of 10.
    const hc::Model model({1, 0}, Numbers(width, 2));
    hc::save(model, path);
    CHECK(hc::load(path).weights() == model.weights());
  }
  CHECK(!hc::detail::create_file(path) && errno == EEXIST);
  CHECK(hc::load(path).outputs() == 1);
  CHECK(fs::remove_all(folder) == 2);
}

TEST(an_error_of_the_system_gives_an_errno) {
#ifdef _WIN32
  const int denied = 5;  // ERROR_ACCESS_DENIED, which as an errno would mean EIO
#else
  const int denied = EACCES;
#endif
  CHECK(hc::detail::errno_of({denied, std::system_category()}) == EACCES);
  CHECK(hc::detail::errno_of({ENOENT, std::generic_category()}) == ENOENT);
}

}  // namespace test
