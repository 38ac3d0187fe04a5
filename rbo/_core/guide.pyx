"""Design points, in plain floating point. They choose directions and starting points, and prove nothing."""

from libc.math cimport INFINITY, fabs, sin, sqrt

import numpy as np

from .interval cimport is_bounded, middle, point, run_upward
from .jets cimport Jets, jet_of
from .operations cimport PARTIAL
from .tape cimport Tape, allocate, grade_of, value_of


cdef inline double dot(const double* a, const double* b, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += a[i] * b[i]
    return total


cdef class Guide:
    """For a tape whose inputs are the normals and then the decisions."""

    cdef Tape tape
    cdef Jets jets
    cdef int normals, output
    cdef double* inputs
    cdef double* gradient
    cdef double* previous
    cdef double value, index
    cdef list arrays

    def __init__(self, Tape tape, int normals):
        self.tape, self.normals, self.jets = tape, normals, Jets(tape, tape.inputs)
        self.arrays = []
        self.inputs = <double*>allocate(self.arrays, 3 * tape.inputs, sizeof(double))
        self.gradient = self.inputs + tape.inputs
        self.previous = self.gradient + tape.inputs

    cdef double look(self) noexcept nogil:
        """Sets the value and gradient at `inputs`. Returns the gradient's length in the normals, or 0 on failure."""
        cdef int i
        for i in range(self.tape.inputs):
            self.tape.values[i] = point(self.inputs[i])
        self.tape.run(self.output)
        if grade_of(self.tape, self.output) == PARTIAL or not is_bounded(value_of(self.tape, self.output)):
            return 0
        self.jets.run(self.output)
        self.value = middle(value_of(self.tape, self.output))
        for i in range(self.tape.inputs):
            self.gradient[i] = middle(jet_of(self.jets, self.output)[i])
        cdef double length = sqrt(dot(self.gradient, self.gradient, self.normals))
        return length if length < INFINITY else 0

    cdef void search(self) noexcept nogil:
        """The iteration of Hasofer, Lind, Rackwitz and Fiessler, with steps that shrink when they stop converging."""
        cdef int i, iteration, n = self.normals
        cdef double length = self.look(), distance, last_distance = INFINITY, share = 1, target
        self.index = INFINITY
        for iteration in range(1, 5 if length == 0 else 0):
            for i in range(n):
                self.inputs[i] = 0.5 * iteration * sin(2.4 * (i + 1) * iteration)
            length = self.look()
            if length > 0:
                break
        for iteration in range(40 if length > 0 else 0):
            self.index = (dot(self.gradient, self.inputs, n) - self.value) / length
            target = max(min(self.index, 40), -40) / length
            distance = 0
            for i in range(n):
                self.previous[i] = self.inputs[i]
                distance += (target * self.gradient[i] - self.inputs[i]) ** 2
            distance = sqrt(distance)
            if distance < 1e-6:
                return
            share *= 0.6 if distance > 0.9 * last_distance and fabs(self.value) < 2 * length else 1
            last_distance = distance
            for i in range(n):
                self.inputs[i] += min(share, 4 / distance) * (target * self.gradient[i] - self.inputs[i])
            for _ in range(8):
                length = self.look()
                if length > 0:
                    break
                for i in range(n):
                    self.inputs[i] = 0.5 * (self.inputs[i] + self.previous[i])
            if length == 0:
                for i in range(n):
                    self.inputs[i] = self.previous[i]
                self.look()
                return

    def design_point(self, int output, const double[::1] decisions):
        """(index, point, gradient) at about the nearest zero of an output; or None.

        The output is at most 0 with a probability of about Phi(index). The gradient covers all the inputs.
        """
        if not 0 <= output < self.tape.outputs or len(decisions) != self.tape.inputs - self.normals:
            raise ValueError("no such output, or the wrong number of decisions")
        cdef int i
        self.output = output
        for i in range(self.tape.inputs):
            self.inputs[i] = 0 if i < self.normals else decisions[i - self.normals]
        with nogil:
            run_upward(run_search, <void*>self)
        if not fabs(self.index) < INFINITY:
            return None
        found = np.array([self.inputs[i] for i in range(2 * self.tape.inputs)])
        return self.index, found[:self.normals], found[self.tape.inputs:]


cdef void run_search(void* guide) noexcept nogil:
    (<Guide>guide).search()
