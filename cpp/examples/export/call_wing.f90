! Calls the model that docs/export.md exports as wing.c.
!
!   gfortran call_wing.f90 wing.c -o call_wing
program call_wing
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  implicit none

  interface
    integer(c_int) function wing_evaluate(x, y) bind(c, name="wing_evaluate")
      import :: c_double, c_int
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(out) :: y(*)
    end function
    integer(c_int) function wing_gradient(x, slopes) bind(c, name="wing_gradient")
      import :: c_double, c_int
      real(c_double), intent(in) :: x(*)
      real(c_double), intent(out) :: slopes(*)
    end function
  end interface

  ! From wing.h. A place in an array is one more than there, and a label's number is the same.
  integer, parameter :: inputs = 3, outputs = 2
  integer, parameter :: span = 1, thickness = 2, material = 3, mass = 1
  real(c_double), parameter :: steel = 1

  ! The output comes first in `slopes`, since Fortran stores an array by columns.
  real(c_double) :: x(inputs), y(outputs), slopes(outputs, inputs)

  x(span) = 12.0_c_double
  x(thickness) = 0.2_c_double
  x(material) = steel
  if (wing_evaluate(x, y) /= 0) error stop "the model refused the point"
  if (wing_gradient(x, slopes) /= 0) error stop "the model has no gradient there"
  print "(a, f0.6)", "mass ", y(mass)
  print "(a, f0.6)", "by_thickness ", slopes(mass, thickness)
end program
