// A libFuzzer target for the model reader; .ci/fuzz builds and runs it.
#include <cstddef>
#include <cstdint>
#include <string>

#include "damage.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  test::parse(bytes);
  test::try_with_sound_frame(bytes);
  return 0;
}
