// The approximate instructions on floats. Each errs by as much as the PTX manual allows, so that no kernel passes its
// tests by relying on more. The same operands always give the same result.
#include "driver.h"
#include <math.h>
#include <string.h>

// 2^64 over the golden ratio: the top bit of a product with it depends on all of the other factor's bits.
#define SCRAMBLER 0x9e3779b97f4a7c15u

// Positive or negative to err always that way, which is the worst case for a sum. At 0, the operands decide.
int error_bias;

static float error_sign(float a, float b) {
    if (error_bias != 0)
        return error_bias > 0 ? 1 : -1;
    float operands[] = {a, b};
    u64 bits;
    memcpy(&bits, operands, sizeof bits);
    return bits * SCRAMBLER >> 63 ? 1 : -1;
}

// The float furthest from the truth, on one side, that is within a bound of it.
static float off_by(double truth, double bound, float sign) {
    if (!isfinite(truth))
        return truth;
    float result = truth + sign * bound;
    return fabs(result - truth) > bound ? nextafterf(result, -sign * INFINITY) : result;
}

static float off_by_share(double truth, double share, float sign) {
    return truth == 0 ? truth : off_by(truth, fabs(truth) * share, sign);
}

// Units in the last place, from the correctly rounded result. Zeros and infinities are exact, and signs are kept.
static float off_by_ulps(float rounded, int ulps, float sign) {
    for (int step = 0; step < ulps && rounded != 0 && isfinite(rounded); step++)
        rounded = nextafterf(rounded, sign * INFINITY);
    return rounded;
}

static float logarithm(float a, float sign) {
    // Near 1 the bound is absolute, so the logarithm of a number close to 1 may have no correct digit.
    bool near_one = a > 0.5f && a < 2;
    return near_one ? off_by(log2(a), 0x1p-22, sign) : off_by_share(log2(a), 0x1p-22, sign);
}

static float sine_or_cosine(double truth, float a, float sign) {
    return a == 0 ? truth : off_by(truth, exp2(fabsf(a) <= 2 * M_PI ? -20.5 : -14.7), sign);
}

static float quick_quotient(float a, float b, float sign) {
    // It multiplies by the reciprocal, which for these divisors is flushed to zero.
    bool huge_divisor = fabsf(b) > 0x1p126f;
    return huge_divisor ? a * copysignf(0, b) : off_by_ulps(a / b, 2, sign);
}

float approximate(Approximation kind, float a, float b) {
    float sign = error_sign(a, b);
    switch (kind) {
    case EX2: return a == 0 ? 1 : off_by_ulps(exp2(a), 2, sign);
    case LG2: return logarithm(a, sign);
    case RCP: return off_by_ulps(1 / a, 1, sign);
    case RSQRT: return off_by_share(1 / sqrt(a), exp2(-22.9), sign);
    case SQRT: return off_by_share(sqrt(a), 0x1p-23, sign);
    case SIN: return sine_or_cosine(sin(a), a, sign);
    case COS: return sine_or_cosine(cos(a), a, sign);
    case TANH: return isinf(a) ? tanh(a) : off_by_share(tanh(a), 0x1p-11, sign);
    case DIV_APPROX: return quick_quotient(a, b, sign);
    case DIV_FULL: return off_by_ulps(a / b, 2, sign);
    }
    return NAN;
}
