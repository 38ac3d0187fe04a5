from .frame cimport Frame
from .interval cimport ival
from .taylor cimport Algebra, Model


cdef ival mean_of_hinge(Frame frame, Algebra algebra, const Model* a) noexcept nogil
