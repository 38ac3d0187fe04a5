"""The thread's floating-point environment: its rounding mode, traps and treatment of subnormals."""


cdef extern from "<fenv.h>" nogil:
    ctypedef struct fenv_t:
        pass
    const fenv_t* FE_DFL_ENV
    int fegetenv(fenv_t* environment)
    int fesetenv(const fenv_t* environment)


cdef class Environment:
    """A copy of the current one."""

    cdef fenv_t saved

    def __cinit__(self):
        fegetenv(&self.saved)

    def restore(self):
        fesetenv(&self.saved)


def set_default():
    """Rounding to nearest, with subnormals honoured and no traps."""
    fesetenv(FE_DFL_ENV)
