"""The floating-point environments that a caller may have left on."""

import contextlib
import ctypes
import ctypes.util
import pickle
import platform

import pytest

needs_x86 = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="the mode's bits are those of x86-64 Linux"
)

# Bits of SSE's control register, which is the last of the eight words of an fenv_t.
MODES = {"nearest": 0, "downward": 0x2000, "upward": 0x4000, "towards zero": 0x6000, "flush to zero": 0x8040}


@contextlib.contextmanager
def environment(bits):
    """As `fesetround` does, it gives x87's control register, which is the first word, the same direction."""
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    saved = (ctypes.c_uint32 * 8)()
    libm.fegetenv(saved)
    changed = (ctypes.c_uint32 * 8)(*saved)
    changed[0] = saved[0] & ~0xC00 | bits >> 3 & 0xC00
    changed[7] = saved[7] & ~0xE040 | bits
    libm.fesetenv(changed)
    try:
        yield
    finally:
        libm.fesetenv(saved)


def fingerprint(one=1.0, tiny=2.0**-60, least=5e-324):
    """Sums that come out differently in each environment."""
    return pickle.dumps([one + tiny, one - tiny, tiny - one, least + least])
