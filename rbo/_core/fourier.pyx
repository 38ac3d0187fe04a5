"""Convolution of nonnegative sequences: term by term, or by the Fourier transform with a proved error."""

import numpy as np

from .interval cimport (
    add, add_down, add_up, ival, larger, middle, mul, mul_down, mul_up, point, radius_about, run_upward, scale, sqrt_up,
    sub, sub_down, sub_up,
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
    double* lows
    double* highs
    const Py_ssize_t* entries
    double root_error, error, entry_error, factor


cdef inline void add_multiple(double* row, double factor, const double* b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        row[j] = add_up(row[j], mul_up(factor, b[j]))


cdef void run_direct(void* pointer) noexcept nogil:
    """Takes four members of a at a time, which saves passes over the result. Their ragged ends go one by one."""
    cdef Job* job = <Job*>pointer
    cdef const double* b = job.b
    cdef double* row
    cdef double p, q, r, s
    cdef Py_ssize_t i, j, size = job.b_size, grouped = job.a_size // 4 * 4 if job.b_size >= 4 else 0
    for i in range(0, grouped, 4):
        p, q, r, s, row = job.a[i], job.a[i + 1], job.a[i + 2], job.a[i + 3], job.result + i
        if p == 0 and q == 0 and r == 0 and s == 0:
            continue
        for j in range(3, size):
            row[j] = add_up(row[j], add_up(
                add_up(mul_up(p, b[j]), mul_up(q, b[j - 1])), add_up(mul_up(r, b[j - 2]), mul_up(s, b[j - 3]))
            ))
        for j in range(4):
            add_multiple(row + j, job.a[i + j], b, 3 - j)
            add_multiple(row + size, job.a[i + j], b + size - j, j)
    for i in range(grouped, job.a_size):
        add_multiple(job.result + i, job.a[i], b, size)


def add_convolution(const double[::1] a, const double[::1] b, double[::1] result):
    """Adds a * b to the result, rounding up. No term is rounded more than twice for each member of a."""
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
    in the 2-norm. Half of that falls to a * b, which bounds each entry, and the 1-norm is at most sqrt(length) times
    as much. 1e-290 covers underflow, and raising a negative entry to 0 brings it closer.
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
    job.entry_error = add_up(mul_up(mul_up(share, total), sqrt_up(squares)), 1e-290)


cdef void run_bounds(void* pointer) noexcept nogil:
    cdef Job* job = <Job*>pointer
    cdef Py_ssize_t k
    for k in range(job.size):
        job.lows[k] = add_down(job.lows[k], mul_down(larger(sub_down(job.a[k], job.error), 0), job.factor))
        job.highs[k] = add_up(job.highs[k], mul_up(add_up(job.a[k], job.error), job.factor))


def add_bounds(const double[::1] values, double error, double factor, double[::1] lows, double[::1] highs):
    """Adds bounds on factor * x, for nonnegative numbers x that are each within `error` of the values."""
    if not 0 < values.shape[0] <= min(lows.shape[0], highs.shape[0]):
        raise ValueError("the bounds are too short")
    cdef Job job
    job.a, job.size, job.error, job.factor = &values[0], values.shape[0], error, factor
    job.lows, job.highs = &lows[0], &highs[0]
    with nogil:
        run_upward(run_bounds, &job)


cdef void run_entries(void* pointer) noexcept nogil:
    cdef Job* job = <Job*>pointer
    cdef Py_ssize_t n, k, i
    cdef double low, high
    for n in range(job.size):
        k, low, high = job.entries[n], 0, 0
        for i in range(max(k - job.b_size + 1, 0), min(k + 1, job.a_size)):
            low = add_down(low, mul_down(job.a[i], job.b[k - i]))
            high = add_up(high, mul_up(job.a[i], job.b[k - i]))
        job.lows[k], job.highs[k] = low, high


def set_entries(
    const double[::1] a, const double[::1] b, const Py_ssize_t[::1] entries, double[::1] lows, double[::1] highs
):
    """Bounds these entries of a * b term by term."""
    if not (entries.shape[0] and 0 <= np.min(entries) <= np.max(entries) < min(lows.shape[0], highs.shape[0])):
        raise ValueError("an entry is outside the bounds")
    cdef Job job
    job.a, job.b, job.a_size, job.b_size = &a[0], &b[0], a.shape[0], b.shape[0]
    job.entries, job.size, job.lows, job.highs = &entries[0], entries.shape[0], &lows[0], &highs[0]
    with nogil:
        run_upward(run_entries, &job)


cdef void run_shortfall(void* pointer) noexcept nogil:
    cdef Job* job = <Job*>pointer
    cdef Py_ssize_t k
    job.error = 0
    for k in range(job.size):
        job.error = add_up(job.error, larger(sub_up(mul_up(job.factor, job.b[k]), job.a[k]), 0))


def shortfall(const double[::1] lows, const double[::1] highs, double share):
    """The sum, rounded up, of the amounts by which the lows fall short of that share of the highs."""
    if not 0 < lows.shape[0] == highs.shape[0]:
        raise ValueError("the bounds differ in length")
    cdef Job job
    job.a, job.b, job.size, job.factor = &lows[0], &highs[0], lows.shape[0], share
    with nogil:
        run_upward(run_shortfall, &job)
    return job.error


cdef class Transform:
    """Keeps the roots of unity for the longest convolution so far."""

    cdef double[:, ::1] roots
    cdef double root_error

    def __init__(self):
        self.roots = np.zeros((2, 1))

    def convolve(self, const double[::1] a, const double[::1] b):
        """About a * b, a bound on the sum of its entries' errors, and one on each. No member is negative or huge."""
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
        return result, job.error, job.entry_error
