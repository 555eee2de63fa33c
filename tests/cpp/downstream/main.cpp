// Prints the release, the size of a space, and the threads that it gets when it asks for three.
#include <hypercross/control.hpp>
#include <hypercross/space.hpp>
#include <hypercross/version.hpp>
#include <iostream>

int main() {
  const hypercross::Control control(3);
  std::cout << hypercross::version << ' ' << hypercross::Space(3, 3).size() << ' '
            << hypercross::Control::threads() << '\n';
}
