"""A count of the bytes that a run's live objects hold. It is compiled, since Ctrl-C in a Python finaliser is lost."""

cimport cython


@cython.final
cdef class Ledger:
    cdef readonly Py_ssize_t bytes


@cython.final
@cython.no_gc
cdef class Lease:
    """So many bytes, which count in the ledger for as long as this lives."""

    cdef Ledger ledger
    cdef readonly Py_ssize_t bytes

    def __cinit__(self, Ledger ledger not None):
        self.ledger = ledger

    def resize(self, Py_ssize_t size):
        self.ledger.bytes += size - self.bytes
        self.bytes = size

    def __dealloc__(self):
        if self.bytes:
            self.ledger.bytes -= self.bytes
