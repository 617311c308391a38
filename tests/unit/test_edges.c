/* The cases of edges.h on the reference, and on each instruction set. */
#include "edges.h"

static const char *isa; /* NULL for the reference */

static struct backend *make(void) { return isa ? cpu_create(isa, 2) : ref_create(); }

/* Makes it the one that `make` makes. False past the last. */
static bool choose(int backend)
{
    isa = backend ? cpu_isa(backend - 1) : NULL;
    return isa || !backend;
}

TEST(particles_on_the_edges_of_the_box)
{
    for (int i = 0; choose(i); i++) assert_box_edges_are_right(make);
}

TEST(particles_that_travel_far)
{
    for (int i = 0; choose(i); i++) assert_far_travel_is_right(make, 1000);
}

/* 2^24 particles are the most that keep all the bits of their offsets. */
TEST(all_particles_in_one_cell)
{
    for (int i = 0; choose(i); i++) assert_crowds_are_right(make, i == 1 ? 1 << 24 : 100001);
}

TEST(degenerate_ensembles)
{
    for (int i = 0; choose(i); i++) assert_degenerate_ensembles_are_right(make);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(particles_on_the_edges_of_the_box),
        cmocka_unit_test(particles_that_travel_far),
        cmocka_unit_test(all_particles_in_one_cell),
        cmocka_unit_test(degenerate_ensembles),
    };
    return run_program(tests, COUNT(tests), count, words);
}
