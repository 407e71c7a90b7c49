// What translated code calls. It includes few system headers, because it is compiled again for each kernel.
#pragma once
#include "machine.h"

#define HELPER static inline __attribute__((unused))
#define REINTERPRET(From, To, x) (((union { From from; To to; }){.from = (x)}).to)
#define double_from_bits(x) REINTERPRET(u64, double, x)
#define float_from_bits(x) REINTERPRET(u32, float, x)
#define double_bits(x) REINTERPRET(double, u64, x)
#define float_bits(x) REINTERPRET(float, u32, x)

// Ends the thread's turn at a barrier.
#define LEAVE(barrier)                                                                                                 \
    do {                                                                                                               \
        m->doubles = doubles;                                                                                          \
        m->instructions = instructions;                                                                                \
        return barrier;                                                                                                \
    } while (0)

// The .ftz modifier: a subnormal becomes a zero of the same sign.
HELPER float flushed(float x) { return __builtin_fabsf(x) < __FLT_MIN__ ? __builtin_copysignf(0, x) : x; }

// PTX's max and min ignore a NaN, and put -0 below +0.
HELPER double larger(double a, double b) {
    if (a != a || b != b)
        return a != a ? b : a;
    return a > b || (a == b && !__builtin_signbit(a)) ? a : b;
}

HELPER double smaller(double a, double b) { return -larger(-a, -b); }

// The approximations of doubles read and give only the upper 32 bits.
HELPER double upper_half(double x) { return x != x ? x : double_from_bits(double_bits(x) >> 32 << 32); }

// A conversion to an integer saturates, where C's is undefined.
#define SATURATE(T, lowest, highest)                                                                                   \
    HELPER T saturate_##T(double x, T if_nan) {                                                                        \
        if (x != x)                                                                                                    \
            return if_nan;                                                                                             \
        return x <= (double)lowest ? lowest : x >= (double)highest ? highest : (T)x;                                   \
    }
SATURATE(s32, INT32_MIN, INT32_MAX)
SATURATE(u32, 0, UINT32_MAX)
SATURATE(s64, INT64_MIN, INT64_MAX)
SATURATE(u64, 0, UINT64_MAX)

#ifdef RACES
#define LOAD(space, T, address, line) ((T)m->watched_load(m, space, address, sizeof(T), line))
#define STORE(space, T, address, bits, line) m->watched_store(m, space, address, sizeof(T), bits, line)
#else
HELPER __attribute__((always_inline)) char *pointer(Machine *m, Space space, u64 address, int size, int line) {
    if (space == LOCAL)
        return m->locate(m, space, address, size, line);
    u64 offset = address - (space == SHARED ? SHARED_BASE : m->recent_base);
    u64 extent = space == SHARED ? m->shared_size : m->recent_size;
    if (__builtin_expect(offset >= extent || (address & (size - 1)), 0))
        return m->locate(m, space, address, size, line);
    return space == SHARED ? m->shared + offset : (char *)address;
}
#define LOAD(space, T, address, line) (*(T *)pointer(m, space, address, sizeof(T), line))
#define STORE(space, T, address, bits, line) (*(T *)pointer(m, space, address, sizeof(T), line) = (bits))
#endif
