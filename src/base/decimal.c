/* Spelling doubles, as printf's %g does. Its arithmetic on long numbers would take most of the time
 * of writing a table, so here the usual magnitudes are spelt with 128 bits, and as exactly. */
#include "text.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 wide;

/* A mantissa of 53 bits times 5 to this power still fits. */
enum { MAX_PLACES = 32 };

struct decimal {
    uint64_t digits;
    int exponent;    /* of the first digit */
    bool reads_back; /* as the same double */
};

/* For exponents up to MAX_PLACES. */
static wide power_of_five(int exponent)
{
    static const uint32_t small[] = {1, 5, 25, 125, 625, 3125, 15625, 78125};
    static const wide large[] = {1, 390625, 152587890625, 59604644775390625,
                                 (wide)59604644775390625 * 390625};
    return large[exponent / 8] * small[exponent % 8];
}

/* Rounds a magnitude to `count` digits, with ties to even. Returns false if it is out of reach. */
static bool round_to(double magnitude, int count, struct decimal *out)
{
    if (!isnormal(magnitude)) return false;
    uint64_t bits;
    memcpy(&bits, &magnitude, sizeof bits);
    const uint64_t one = (uint64_t)1 << 52, mantissa = one | (bits & (one - 1)),
                   limit = (uint64_t)power_of_five(count) << count;
    const int binary = (int)(bits >> 52) - 1023;
    /* The first exponent is right, or too low by one. */
    for (int exponent = (int)floor(binary * (M_LN2 / M_LN10));; exponent++) {
        const int places = count - 1 - exponent, shift = 52 - binary - places;
        if (places < 0 || places > MAX_PLACES || shift < 1 || shift > 120) return false;
        /* In these units, the doubles lie `gap` apart, and the decimals `unit`. */
        const wide gap = power_of_five(places), scaled = mantissa * gap, unit = (wide)1 << shift,
                   rest = scaled & (unit - 1);
        const uint64_t below = (uint64_t)(scaled >> shift);
        if (below >= limit) continue;
        const bool up = 2 * rest + below % 2 > unit, carries = below + up == limit;
        /* Below a power of two, the doubles lie twice as densely. */
        const wide distance = up ? unit - rest : mantissa == one ? 2 * rest : rest;
        *out = (struct decimal){carries ? limit / 10 : below + up, exponent + carries,
                                2 * distance < gap};
        return true;
    }
}

static struct spelling spell(bool negative, struct decimal d, int count)
{
    struct spelling spelling;
    char padded[18], *end = spelling.text;
    const char *digits = padded + sizeof padded - count;
    int length = count;
    /* Two halves go side by side, since each division waits for the last. */
    uint32_t high = (uint32_t)(d.digits / 1000000000), low = (uint32_t)(d.digits % 1000000000);
    for (int i = 9; i-- > 0; high /= 10, low /= 10) {
        padded[i] = (char)('0' + high % 10);
        padded[9 + i] = (char)('0' + low % 10);
    }
    while (length > 1 && digits[length - 1] == '0') length--;
    const bool scientific = d.exponent < -4 || d.exponent >= count;
    const int before = scientific ? 1 : d.exponent + 1; /* the digits before the point */
    if (negative) *end++ = '-';
    if (before <= 0) *end++ = '0';
    for (int i = 0; i < before; i++) *end++ = digits[i];
    if (length > before) *end++ = '.';
    for (int i = before; i < length; i++) *end++ = (char)(i < 0 ? '0' : digits[i]);
    if (scientific) {
        *end++ = 'e';
        *end++ = d.exponent < 0 ? '-' : '+';
        *end++ = (char)('0' + abs(d.exponent) / 10);
        *end++ = (char)('0' + abs(d.exponent) % 10);
    }
    *end = 0;
    return spelling;
}

struct spelling all_digits(double value)
{
    struct decimal d = {0};
    if (value == 0 || round_to(fabs(value), 17, &d)) return spell(signbit(value), d, 17);
    struct spelling spelling;
    snprintf(spelling.text, sizeof spelling.text, "%.17g", value);
    return spelling;
}

struct spelling exact(double value)
{
    for (int count = 15; count < 17; count++) {
        struct decimal d;
        struct spelling spelling;
        if (round_to(fabs(value), count, &d)) {
            if (d.reads_back) return spell(value < 0, d, count);
            continue;
        }
        snprintf(spelling.text, sizeof spelling.text, "%.*g", count, value);
        if (strtod(spelling.text, NULL) == value) return spelling;
    }
    return all_digits(value);
}
