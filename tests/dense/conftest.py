import os
import shutil
import sys

import pytest

from dense_driver import COMPILER, Driver


@pytest.fixture(scope="session")
def kernel(tmp_path_factory):
    """CXXFLAGS can add a sanitizer, whose library must then be in LD_PRELOAD."""
    if sys.platform == "win32" or not shutil.which(COMPILER):
        pytest.skip("the driver needs GCC or Clang")
    return Driver(tmp_path_factory.mktemp("dense"), "-O1", *os.environ.get("CXXFLAGS", "").split())
