/* Spelling doubles, against the C library. */
#include "shared/philox.h"
#include "support.h"

static void check_spelling(double value)
{
    char wanted[32];
    snprintf(wanted, sizeof wanted, "%.17g", value);
    assert_string_equal(all_digits(value).text, wanted);
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(wanted, sizeof wanted, "%.*g", digits, value);
        if (strtod(wanted, NULL) == value) break;
    }
    assert_string_equal(exact(value).text, wanted);
}

static void check_neighbours(double value)
{
    check_spelling(value);
    check_spelling(-nextafter(value, 0));
    check_spelling(nextafter(value, INFINITY));
}

TEST(edges_are_spelt_as_by_printf)
{
    const double special[] = {0, -0.0, NAN, INFINITY, -INFINITY, 0x1p-1074, 0x1.fffffffffffffp1023};
    for (int i = 0; i < COUNT(special); i++) check_spelling(special[i]);
    for (int power = -80; power <= 80; power++) {
        check_neighbours(ldexp(1, power));
        check_neighbours(pow(10, power));
    }
}

TEST(random_doubles_are_spelt_as_by_printf)
{
    for (uint64_t i = 0; i < 20000; i++) {
        const double u = uniform(1, STREAM_SHUFFLE, i), scale = pow(10, (double)(i % 41) - 22);
        check_neighbours(u * scale);
        check_neighbours(round(1e4 * u) * scale);
        /* Short binary fractions end in a 5, and so tie. */
        check_spelling(ldexp(floor(ldexp(u, (int)(i % 53))), -(int)(i % 31)));
    }
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(edges_are_spelt_as_by_printf),
        cmocka_unit_test(random_doubles_are_spelt_as_by_printf),
    };
    return run_program(tests, COUNT(tests), count, words);
}
