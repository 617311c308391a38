#include "edges.h"

#include "shared/pic/loading.h"

#define BOX (TWO_PI / 0.5)
#define STEP 0x1p-8 /* so that a thousand end before chaos blows up the rounding */

static const char *const model_names[] = {"fom", "rom", "hrom"};

/* One member, of these particles. */
static struct rig *rig_of(backend_maker make, const char *model, int cells, int degree,
                          struct given given)
{
    char changes[256];
    picrom_error error = {0};
    snprintf(
        changes, sizeof changes,
        "model=%s mesh.cells=%d mesh.degree=%d time.step=%.17g reduction.rank=2 eim.harmonics=1",
        model, cells, degree, STEP);
    picrom_case *document = load_case("landau", changes);
    assert_true(case_give(document, NULL, given, &error));
    return rig_start(make(), document);
}

static double field_energy(struct rig *rig, int64_t steps)
{
    return AT(rig_advance(rig, steps), 0, FIELD_ENERGY);
}

/* Of all the charge at that offset in a cell: a sawtooth, projected on each cell's Legendre
 * polynomials. */
static double sawtooth_energy(int cells, int degree, double offset)
{
    const double h = BOX / cells, inside = offset * (1 - offset),
                 mean = BOX * (0.5 - offset / cells);
    double sum = 0;
    for (int c = 0; c < cells; c++) {
        const double parts[] = {BOX * (c ? 1 : 1 - offset) - h * (c + 0.5) - mean,
                                (c ? 0 : BOX * sqrt(3) * inside) - h / sqrt(12),
                                c ? 0 : BOX * sqrt(5) * inside * (2 * offset - 1)};
        for (int j = 0; j < degree; j++) sum += parts[j] * parts[j];
    }
    return h * sum / 2;
}

static void assert_crowd(backend_maker make, const char *model, int cells, int degree,
                         int64_t count, double x, double offset)
{
    double *state = calloc(2 * (size_t)count, sizeof *state);
    for (int64_t i = 0; i < count; i++) state[i] = x;
    struct rig *rig =
        rig_of(make, model, cells, degree, (struct given){1, count, state, state + count, NULL});
    free(state);
    assert_close(field_energy(rig, 0), sawtooth_energy(cells, degree, offset), 1e-9);
    assert_between(field_energy(rig, 1), 0, pow(BOX, 3) / 24); /* the whole sawtooth's */
    rig_close(rig);
}

void assert_box_edges_are_right(backend_maker make)
{
    const double places[] = {-1e-17, 0, BOX, nextafter(BOX, 0), -BOX};
    for (int i = 0; i < COUNT(places) * COUNT(model_names); i++)
        for (int cells = 6; cells <= 8; cells += 2)
            assert_crowd(make, model_names[i % 3], cells, 1 + i / 3 % 3, 19, places[i / 3], 0);
}

void assert_crowds_are_right(backend_maker make, int64_t particles)
{
    const double offset = 1 - 0x1p-20;
    assert_crowd(make, "fom", 50, 1, particles, (7 + offset) * BOX / 50, offset);
    for (int i = 0; i < COUNT(model_names); i++)
        assert_crowd(make, model_names[i], 8, 3, min64(particles, 20000), -0.25 * BOX / 8, 0.75);
}

/* The field energy of a cold wave that starts `shift` boxes away, and moves by `boxes` in a step.
 */
static double travelling(backend_maker make, const char *model, int cells, double shift,
                         double boxes, int64_t steps)
{
    enum { PARTICLES = 101 };
    double x[PARTICLES], v[PARTICLES];
    for (int i = 0; i < PARTICLES; i++) {
        x[i] = BOX * ((i + 0.3) / PARTICLES + 0.05 * sin(TWO_PI * i / PARTICLES) + shift);
        v[i] = boxes * BOX / STEP;
    }
    struct rig *rig = rig_of(make, model, cells, 3, (struct given){1, PARTICLES, x, v, NULL});
    const double energy = field_energy(rig, steps);
    rig_close(rig);
    return energy;
}

/* Moving by whole cells changes nothing but the rounding of the positions. */
void assert_far_travel_is_right(backend_maker make, int64_t steps)
{
    for (int cells = 6; cells <= 8; cells += 2) {
        assert_close(travelling(make, "fom", cells, 0, 3.5, 5),
                     travelling(make, "fom", cells, 0, 0, 5), 1e-9);
        assert_close(travelling(make, "fom", cells, 0, -1e6 / (double)steps, steps),
                     travelling(make, "fom", cells, 0, 0, steps), 1e-4);
        for (int i = 0; i < COUNT(model_names); i++) {
            const double at_rest = travelling(make, "fom", cells, 0, 0, 0);
            assert_close(travelling(make, model_names[i], cells, 1e6, 0, 0), at_rest, 1e-5);
            /* The basis does not move exactly with the frame, which costs a few squares of the
             * step. */
            assert_close(travelling(make, model_names[i], cells, 0, 3.5, 1), at_rest,
                         10 * STEP * STEP);
        }
    }
}

void assert_degenerate_ensembles_are_right(backend_maker make)
{
    static const struct {
        const char *changes;
        bool identical;
    } runs[] = {
        {"parameters.alpha.max=0.46 parameters.sigma.max=0.96 reduction.rank=3", true},
        {"parameters.sigma.max=0.96", false},
        {"parameters.alpha={\"min\":0,\"max\":0}", false},
        {"parameters.alpha={\"min\":0,\"max\":0} parameters.sigma={\"min\":0,\"max\":0}", true},
        {"ensemble.members=[2,1] reduction.rank=9", false},
        {"eim.tolerance=0 reduction.rank=4", false},
    };
    static const char *const reduced[] = {"rom", "hrom",
                                          "hrom adapt.enabled=true adapt.degree=1 adapt.max_rank=9",
                                          "hrom reduction.rank=auto", "collocation"};
#define TINY                                                                                   \
    SMALL "plasma.particles=256 mesh.cells=6 mesh.degree=3 time.step=0.01 ensemble.members=4 " \
          "reduction.rank=3 "
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *full = rig_open(make(), "nlld", TINY "model=fom %s", runs[i].changes);
        const struct matrix wanted = rig_advance(full, 3);
        for (int m = 0; m < COUNT(reduced); m++) {
            struct rig *rig =
                rig_open(make(), "nlld", TINY "model=%s %s", reduced[m], runs[i].changes);
            const struct matrix got = rig_advance(rig, 3);
            /* At the full amplitude the field loses 2.5e-3 in this time. A few percent of error in
             * the EIM's force shows in the other energies to first order. */
            const bool has_eim = strcmp(rig->context.traits.name, "hrom") == 0;
            for (int64_t s = 0; s < got.rows; s++)
                for (int j = FIELD_ENERGY; j <= TOTAL_ENERGY; j++) {
                    assert_near(AT(got, s, j), AT(wanted, s, j),
                                has_eim && j != FIELD_ENERGY ? 2e-2 : 2e-4);
                    if (runs[i].identical) assert_near(AT(got, s, j), AT(got, 0, j), 1e-10);
                }
            rig_close(rig);
        }
        rig_close(full);
    }
}
