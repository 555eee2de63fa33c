// Replaces the file that its argument names, as a save does, for tests/test_cpp.py. Each sync
// prints the inode, and whether it came before or after the file appeared under its name.
#include <sys/stat.h>

#include <filesystem>
#include <hypercross/detail/file/disk.hpp>
#include <iostream>

namespace {
const char* target = nullptr;
}

// This takes the place of the C library's function.
extern "C" int fsync(int descriptor) {
  struct stat status{};
  if (fstat(descriptor, &status) != 0) return -1;
  std::cout << status.st_ino << (std::filesystem::exists(target) ? " after\n" : " before\n");
  return 0;
}

int main(int, char** arguments) {
  target = arguments[1];
  hypercross::detail::write_atomically(target, "new");
}
