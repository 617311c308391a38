/* The particle solver's knobs, and the cheapest way to turn them. */
#include "pic.h"

enum { REFINEMENT = 4 }; /* of the particles */

/* The errors are estimates, so a recommendation aims at this share of the tolerance. */
#define MARGIN 0.7

/* A cell costs about as much as this many particles, and should hold as many as that. */
enum { CELL_COST = 8, FEWEST_PER_CELL = 16 };

void pic_resize(const struct problem *problem, const int64_t *sizes)
{
    for (int k = 0; k < problem->plasma->species_count; k++)
        pic_of(problem)->species_particles[k] =
            max64(problem->plasma->species[k].beam_count, sizes[k]);
    pic_settle(problem, NULL);
}

struct knobs pic_knobs(const struct problem *problem)
{
    return (struct knobs){{{"particles", REFINEMENT, problem->plasma->is_given ? NAN : 0},
                           {"cells", 2, 2 * (double)pic_of(problem)->degree},
                           {"step", 2, 2}}};
}

struct choice {
    double particles; /* as a multiple of the case's */
    int64_t cells;
    double step;
    double cost; /* as a multiple of the case's */
};

/* The error that the cells and the step are expected to leave, if there are `finer` times the cells
 * and the step is `longer` times as long. More cells also resolve more of the noise, and more
 * particles cure that part of their error. */
static double smooth_error(struct error_budget b, double finer, int64_t degree, double longer)
{
    const double noise = b.errors[SIZE_KNOB] * pow(REFINEMENT, -b.order),
                 cells = b.errors[CELLS_KNOB],
                 own = fmax(cells / 10, sqrt(fmax(0, cells * cells - noise * noise)));
    return own * pow(finer, -2 * (double)degree) + b.errors[STEP_KNOB] * longer * longer;
}

/* The particles that leave room for the other errors. Nothing was measured below a quarter of the
 * case's. */
static double particles_needed(struct demand d, double others)
{
    const double excess =
        d.budget.errors[SIZE_KNOB] / sqrt(pow(MARGIN * d.tolerance, 2) - others * others);
    if (!(others < MARGIN * d.tolerance)) return INFINITY;
    return excess > 1 ? pow(excess, 1 / d.budget.order) : fmax(excess, 1.0 / REFINEMENT);
}

/* Its step keeps the output times. Its cost is infinite if there is none. */
static struct choice cheapest_choice(const struct demand *demands, int count,
                                     const struct problem *problem)
{
    const struct schedule *s = problem->schedule;
    const struct box *box = &problem->plasma->box;
    const double particles = (double)mesh_of(problem)->total;
    const double longest_step = fmax(s->step, LONGEST_STEP / problem->plasma->frequency);
    struct choice best = {.cost = INFINITY};
    const int64_t interval = s->steps / schedule_intervals(s);
    for (int64_t cells = box->cells; cells <= min64(64 * box->cells, MAX_CELLS); cells *= 2)
        for (int64_t parts = ceil_div(interval, 2); parts <= 100 * interval;
             parts += 1 + parts / 50) {
            const double longer = (double)interval / (double)parts,
                         finer = (double)cells / (double)box->cells;
            double more =
                FEWEST_PER_CELL * (double)(cells * problem->plasma->species_count) / particles;
            for (const struct demand *d = demands; d < demands + count; d++)
                more =
                    fmax(more, particles_needed(*d, smooth_error(d->budget, finer,
                                                                 pic_of(problem)->degree, longer)));
            const double cost = (more * particles + CELL_COST * (double)cells) /
                                (particles + CELL_COST * (double)box->cells) / longer;
            if (cost < (cells > best.cells ? 0.9 : 1) * best.cost &&
                s->step * longer <= longest_step * (1 + 1e-9))
                best = (struct choice){more, cells, s->step * longer, cost};
        }
    return best;
}

/* Rounded up: to two digits, or for Hammersley's points to a power of two, since other counts can
 * be several times noisier than their neighbours. */
static double rounded_count(const struct problem *problem, int species, double factor)
{
    const struct pic *pic = pic_of(problem);
    const double count = factor * (double)pic->species_particles[species];
    if (pic->loading == LOADING_GIVEN) return count;
    if (pic->loading == LOADING_HAMMERSLEY) {
        const double parts = loads_mixture(pic) ? 1 : problem->plasma->species[species].beam_count;
        return parts * exp2(ceil(log2(fmax(1, count / parts))));
    }
    const double unit = pow(10, fmax(0, floor(log10(count)) - 1));
    return ceil(count / unit * (1 - 1e-12)) * unit;
}

bool pic_recommend(const struct problem *problem, const struct demand *demands, int count,
                   picrom_report *report)
{
    const struct pic *pic = pic_of(problem);
    const struct plasma *plasma = problem->plasma;
    struct choice r = cheapest_choice(demands, count, problem);
    if (plasma->is_given) r.particles = 1;
    if (!isfinite(r.cost) || 2 * r.particles * (double)pic->mesh.total > MAX_PARTICLES)
        return false;
    double total = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        const double own = rounded_count(problem, k, r.particles);
        total += own;
        if (k == 0) report_number(report, "recommended.particles", own);
        if (plasma->species_count > 1)
            report_number(report,
                          path_within("recommended", "species", plasma->species[k].name).text, own);
        if (!plasma->is_given)
            text_add(&report->text, " --set %s=%.0f",
                     pic->has_own_counts
                         ? item_path("plasma.species.*.particles", exact(k).text).text
                         : "plasma.particles",
                     own);
    }
    report_number(report, "recommended.cells", (double)r.cells);
    report_number(report, "recommended.degree", (double)pic->degree);
    report_number(report, "recommended.step", r.step);
    text_add(&report->text, " --set mesh.cells=%lld --set time.step=%.12g\n", (long long)r.cells,
             r.step);
    text_add(&report->text,
             "  at about %.2g times the cost; this is extrapolated, so run converge there to "
             "confirm it\n",
             total / (double)pic->mesh.total * problem->schedule->step / r.step);
    const double *errors = demands->budget.errors;
    if (errors[SIZE_KNOB] > fmax(errors[CELLS_KNOB], errors[STEP_KNOB]) &&
        pic->loading != LOADING_LATTICE)
        text_add(&report->text, "  --set plasma.loading=lattice may need far fewer particles\n");
    return true;
}
