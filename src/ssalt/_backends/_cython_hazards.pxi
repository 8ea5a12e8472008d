# The cumulative hazards H of the distributions with a shape, in u = log exposure and v = log shape.

from libc.math cimport M_PI, NAN, erfc, exp, expm1, fabs, floor, lgamma, log, log1p, sqrt

cdef enum Family:
    EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, LOGLOGISTIC

cdef double MAX_LOG = 300


cdef struct Hazard:
    double value, u, v, uu, uv, vv


cdef struct Shape:
    double steepness  # for gamma, the shape itself
    double log_factorial, digamma, trigamma  # gamma only: log gamma(shape + 1) and its derivatives


cdef inline double capped_exp(double x) noexcept nogil:
    return exp(MAX_LOG if x > MAX_LOG else x)


cdef Shape prepare_shape(int family, double v) noexcept nogil:
    cdef Shape shape = Shape(capped_exp(-v if family == LOGNORMAL else v), 0, 0, 0)
    cdef double z, w
    if family != GAMMA:
        return shape
    if not shape.steepness < 1e6:  # bounds the series below
        return Shape(NAN, NAN, NAN, NAN)
    z = shape.steepness + 1
    shape.log_factorial = lgamma(z)
    while z < 20:
        shape.digamma -= 1 / z
        shape.trigamma += 1 / (z * z)
        z += 1
    w = 1 / (z * z)
    shape.digamma += log(z) - 0.5 / z - w * (1. / 12 - w * (1. / 120 - w * (1. / 252 - w * (1. / 240 - w / 132))))
    shape.trigamma += (1 + 0.5 / z + w * (1. / 6 - w * (1. / 30 - w * (1. / 42 - w * (1. / 30 - w * 5 / 66))))) / z
    return shape


cdef Hazard gamma_hazard(const Shape* shape, double x, double u) noexcept nogil:
    cdef double s = shape.steepness, n, value, by_u, bend, by_s, by_ss
    cdef double total = 1, first = 0, second = 0, term = 1, harmonic = 0, squares = 0, lower, slope, rest_first
    if x >= s + 1:  # Legendre's continued fraction of the upper tail, from the bottom up
        n = floor(14 + 130 / x + 4 * sqrt(s))
        total, first = x - s + 2 * n + 1, -1
        while n >= 1:
            term = n * (s - n) / total
            rest_first = (n - term * first) / total
            second = -(2 * rest_first * first + term * second) / total
            total, first = x - s + 2 * n - 1 + term, rest_first - 1
            n -= 1
        value, by_u, bend = x - s * u + shape.log_factorial + log(total / s), total, 1 + term
        by_s = shape.digamma - 1 / s - u + first / total
        by_ss = shape.trigamma + 1 / (s * s) + second / total - first * first / (total * total)
    else:  # the power series of the lower tail
        n = s
        while term > 1e-18 * total:
            n += 1
            term *= x / n
            harmonic += 1 / n
            squares += 1 / (n * n)
            total += term
            first -= term * harmonic
            second += term * (harmonic * harmonic + squares)
        lower = exp(s * u - x - shape.log_factorial) * total
        slope = u - shape.digamma + first / total
        value, by_u, by_s = -log1p(-lower), s * lower / (total * (1 - lower)), slope * lower / (1 - lower)
        bend = s - x + by_u
        by_ss = second / total - first * first / (total * total) - shape.trigamma + slope * slope
        by_ss = by_ss * lower / (1 - lower) + by_s * by_s
    return Hazard(
        value, by_u, s * by_s, by_u * bend, by_u * (s * (u - shape.digamma + by_s) + 1), s * (by_s + s * by_ss)
    )


cdef Hazard shaped_hazard(int family, const Shape* shape, double exposure) noexcept nogil:
    cdef double u = log(exposure), steep = shape.steepness, z = steep * u, sign = 1
    cdef double value, slope, curvature, tail, log_density
    cdef int n
    if family == GAMMA:
        return gamma_hazard(shape, exposure, u)
    if family == WEIBULL:
        value = slope = curvature = capped_exp(z)
    elif family == LOGLOGISTIC:
        value = (z if z > 0 else 0) + log1p(exp(-fabs(z)))
        slope = -expm1(-value)
        curvature = slope * exp(-value)
    else:
        sign, log_density = -1, -0.5 * (z * z + log(2 * M_PI))
        if z > 10:  # Laplace's continued fraction, where erfc loses digits and then underflows
            tail = 0
            for n in range(20, 0, -1):
                tail = n / (z + tail)
            slope = z + tail
            value = log(slope) - log_density
        else:
            tail = 0.5 * erfc(fabs(z) / sqrt(2))
            value = -log1p(-tail) if z < 0 else -log(tail)
            slope = exp(log_density + value)
        curvature = slope * (slope - z)
    tail = curvature * z + slope
    return Hazard(value, slope * steep, sign * slope * z, curvature * steep * steep, sign * tail * steep, tail * z)
