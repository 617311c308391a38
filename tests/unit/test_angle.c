/* The vectorised angle, against the C library's. */
#include "base/angle.h"
#include "shared/philox.h"
#include "support.h"

static void check_angle(double y, double x)
{
    assert_near(angle_of(y, x), atan2(y, x), 7e-16 * fabs(atan2(y, x)));
    assert_int_equal(!signbit(angle_of(y, x)), !signbit(y));
}

TEST(the_axes_and_diagonals_have_their_angles)
{
    const double values[] = {0, -0.0, 1, -1, M_SQRT2 - 1, 1 - M_SQRT2, 1e-150, -1e150};
    for (int i = 0; i < COUNT(values); i++) {
        for (int j = 0; j < COUNT(values); j++) check_angle(values[i], values[j]);
        assert_true(isnan(angle_of(values[i], NAN)) && isnan(angle_of(NAN, values[i])));
    }
}

TEST(random_points_have_their_angles)
{
    for (uint64_t i = 0; i < 100000; i++)
        check_angle((uniform(1, STREAM_SHUFFLE, i) - 0.5) * pow(3, (double)(i % 7) - 3),
                    uniform(2, STREAM_SHUFFLE, i) - 0.5);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_axes_and_diagonals_have_their_angles),
        cmocka_unit_test(random_points_have_their_angles),
    };
    return run_program(tests, COUNT(tests), count, words);
}
