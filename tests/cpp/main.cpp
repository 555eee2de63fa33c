// Runs every test, or the one named.
#include <exception>
#include <iostream>
#include <string>

#include "check.hpp"

int main(int argc, char** argv) {
  int passed = 0, failed = 0;
  for (const auto& [name, body] : test::registry()) {
    if (argc > 1 && std::string(argv[1]) != name) continue;
    test::context().clear();
    std::cout << name << ": " << std::flush;
    try {
      body();
      std::cout << "ok\n";
      ++passed;
    } catch (const std::exception& error) {
      std::cout << "FAILED " << error.what() << " [" << test::context() << "]\n";
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return passed > 0 && failed == 0 ? 0 : 1;
}
