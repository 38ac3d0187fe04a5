"""Convolution of nonnegative sequences: term by term, or by the Fourier transform with a proved error."""

import numpy as np

from .interval cimport (
    add, add_up, ival, larger, middle, mul, mul_up, point, radius_about, run_upward, scale, sqrt_up, sub,
)
from .trigonometric cimport cos, pi, sin

# A rounded operation is within this share of its result, unless it underflows.
cdef double ULP = 2.220446049250313e-16


cdef struct Job:
    const double* a
    const double* b
    double* result
    Py_ssize_t a_size, b_size, size
    double* real
    double* imaginary
    double* cosines
    double* sines
    double root_error, error


cdef void run_direct(void* pointer) noexcept nogil:
    cdef Job* job = <Job*>pointer
    cdef const double* b = job.b
    cdef double* row
    cdef double factor
    cdef Py_ssize_t i, j
    for i in range(job.a_size):
        factor, row = job.a[i], job.result + i
        if factor > 0:
            for j in range(job.b_size):
                row[j] = add_up(row[j], mul_up(factor, b[j]))


def add_convolution(const double[::1] a, const double[::1] b, double[::1] result):
    """Adds a * b to the result, rounding up. Each entry is rounded at most twice for each member of a."""
    if not (a.shape[0] and b.shape[0] and result.shape[0] >= a.shape[0] + b.shape[0] - 1):
        raise ValueError("the result is too short")
    cdef Job job
    job.a, job.b, job.result, job.a_size, job.b_size = &a[0], &b[0], &result[0], a.shape[0], b.shape[0]
    with nogil:
        run_upward(run_direct, &job)


cdef void run_roots(void* pointer) noexcept nogil:
    """Entry half + k is near exp(i pi k / half). Each comes from an enclosure, which gives `root_error`."""
    cdef Job* job = <Job*>pointer
    cdef Py_ssize_t half = job.size // 2, k
    cdef ival[256] near_cos, near_sin
    cdef ival angle, c, s, far_cos = point(1), far_sin = point(0)
    for k in range(min(half, 256)):
        angle = scale(pi(), <double>k / half)
        near_cos[k], near_sin[k] = cos(angle), sin(angle)
    job.root_error = 0
    for k in range(half):
        if k % 256 == 0:
            angle = scale(pi(), <double>k / half)
            far_cos, far_sin = cos(angle), sin(angle)
        c = sub(mul(far_cos, near_cos[k % 256]), mul(far_sin, near_sin[k % 256]))
        s = add(mul(far_sin, near_cos[k % 256]), mul(far_cos, near_sin[k % 256]))
        job.cosines[half + k], job.sines[half + k] = middle(c), middle(s)
        job.root_error = larger(job.root_error, add_up(radius_about(c, middle(c)), radius_about(s, middle(s))))
    for k in range(half - 1, 0, -1):
        job.cosines[k], job.sines[k] = job.cosines[2 * k], job.sines[2 * k]


cdef void forward(double* x, double* y, Py_ssize_t size, const Job* job) noexcept nogil:
    """The transform of x + i y, left in bit-reversed order."""
    cdef Py_ssize_t half = size // 2, k
    cdef const double* c = job.cosines + half
    cdef const double* s = job.sines + half
    cdef double p, q
    for k in range(half):
        p, q = x[k] - x[half + k], y[k] - y[half + k]
        x[k] += x[half + k]
        y[k] += y[half + k]
        x[half + k], y[half + k] = p * c[k] - q * s[k], p * s[k] + q * c[k]
    if half > 1:
        forward(x, y, half, job)
        forward(x + half, y + half, half, job)


cdef void backward(double* x, double* y, Py_ssize_t size, const Job* job) noexcept nogil:
    """Undoes `forward`, but for a factor of `size`."""
    cdef Py_ssize_t half = size // 2, k
    cdef const double* c = job.cosines + half
    cdef const double* s = job.sines + half
    cdef double p, q
    if half > 1:
        backward(x, y, half, job)
        backward(x + half, y + half, half, job)
    for k in range(half):
        p, q = x[half + k] * c[k] + y[half + k] * s[k], y[half + k] * c[k] - x[half + k] * s[k]
        x[half + k], y[half + k] = x[k] - p, y[k] - q
        x[k] += p
        y[k] += q


cdef void run_transform(void* pointer) noexcept nogil:
    """With z = a + i b, the imaginary part of z * z is 2 a * b. `error` bounds the sum of the entries' errors.

    A level of butterflies is sqrt(2) times a unitary map. A complex product is computed to within 3 ULP and a sum to
    within 1, so that the level errs by under e = root_error + 5 ULP of its result's 2-norm, and a transform by under
    d = 1.01 e levels. No entry of z's transform exceeds |z|_1, nor does any err by more than d sqrt(size) |z|_2,
    which is under |z|_1 / 1000. So squaring, and transforming back, leave z * z within (3.01 d + 4 ULP) |z|_1 |z|_2
    in the 2-norm. Half of that falls to a * b, and the 1-norm is at most sqrt(length) times as much. 1e-290 covers
    underflow, and raising a negative entry to 0 brings it closer.
    """
    cdef Job* job = <Job*>pointer
    cdef double* x = job.real
    cdef double* y = job.imaginary
    cdef Py_ssize_t k, length = job.a_size + job.b_size - 1
    cdef double total = 0, squares = 0, levels = 0
    for k in range(job.size):
        total = add_up(total, add_up(x[k], y[k]))
        squares = add_up(squares, add_up(mul_up(x[k], x[k]), mul_up(y[k], y[k])))
    forward(x, y, job.size, job)
    for k in range(job.size):
        x[k], y[k] = x[k] * x[k] - y[k] * y[k], 2 * x[k] * y[k]
    backward(x, y, job.size, job)
    for k in range(length):
        job.result[k] = larger(y[k] * (0.5 / job.size), 0)
    k = job.size
    while k > 1:
        k, levels = k // 2, levels + 1
    cdef double share = add_up(mul_up(mul_up(1.53, levels), add_up(job.root_error, 5 * ULP)), 2 * ULP)
    job.error = add_up(mul_up(mul_up(share, total), sqrt_up(mul_up(squares, length))), 1e-290)


cdef class Transform:
    """Keeps the roots of unity for the longest convolution so far."""

    cdef double[:, ::1] roots
    cdef double root_error

    def __init__(self):
        self.roots = np.zeros((2, 1))

    def convolve(self, const double[::1] a, const double[::1] b):
        """About a * b, and a bound on the sum of its entries' errors. No member is negative, or much over 1."""
        cdef Py_ssize_t length = a.shape[0] + b.shape[0] - 1
        if not (a.shape[0] and b.shape[0] and length <= 2**28):
            raise ValueError("a sequence is empty or too long")
        cdef Job job
        job.a_size, job.b_size, job.size = a.shape[0], b.shape[0], 2
        while job.size < length:
            job.size *= 2
        cdef bint longest = job.size > self.roots.shape[1]
        if longest:
            self.roots = np.zeros((2, job.size))
        job.cosines, job.sines, job.root_error = &self.roots[0, 0], &self.roots[1, 0], self.root_error
        if longest:
            run_upward(run_roots, &job)
            self.root_error = job.root_error
        result, padded = np.empty(length), np.zeros((2, job.size))
        padded[0, :job.a_size], padded[1, :job.b_size] = a, b
        cdef double[:, ::1] work = padded
        cdef double[::1] view = result
        job.real, job.imaginary, job.result = &work[0, 0], &work[1, 0], &view[0]
        with nogil:
            run_upward(run_transform, &job)
        return result, job.error
