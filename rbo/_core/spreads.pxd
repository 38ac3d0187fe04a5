from .interval cimport ival
from .taylor cimport Algebra, Model


cdef ival mean_of_cdf(Algebra algebra, const Model* a) noexcept nogil
