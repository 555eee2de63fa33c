"""What users are shown: printed results, warnings and progress bars."""

from .listing import Listing

__all__ = ["Listing"]  # An optimum that release 0.2 pickled looks for the class here.
