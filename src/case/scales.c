/* Finds the extremes of a plasma over all members. */
#include "plasma/shape.h"
#include "stages.h"

#include "shared/shapes.h"

static const struct scales no_scales = {INFINITY, INFINITY, .low = INFINITY, -INFINITY, INFINITY};

/* A wave traps particles up to about the plasma frequency over its wavenumber from their beam. */
static void add_reach(struct scales *scales, const struct settings *s, double width, double mean,
                      double thermal)
{
    const double wavelength = (double)s->plasma.box.cells / (double)s->plasma.box.periods,
                 reach = fmax(5 * thermal + s->plasma.frequency * wavelength / TWO_PI, fabs(mean));
    scales->low = fmin(scales->low, width * (mean - reach));
    scales->high = fmax(scales->high, width * (mean + reach));
    if (thermal > 0) scales->narrowest = fmin(scales->narrowest, width * thermal);
}

/* Returns the species' share of 1 / (the Debye length)^2, to which a beam adds (its plasma
 * frequency / its thermal speed)^2. A beam that is meant to be cold has no length that a mesh could
 * resolve. `shapes` have the mean and the width of each beam's shape. */
static double add_beams(struct scales *scales, const struct settings *s,
                        const struct species *species, const struct shape_facts *shapes,
                        struct ensemble member)
{
    const double square = frequency_squared(species, member, 0);
    struct maxwellian beams[MAX_BEAMS];
    const double width = box_cell_width(&s->plasma.box, member, 0);
    double shielding = 0;
    species_beams(species, member, 0, width, beams);
    for (int b = 0; b < species->beam_count; b++) {
        const double speed = fabs(beams[b].drift + beams[b].spread * shapes[b].mean),
                     thermal = beams[b].spread * shapes[b].std;
        const struct expression drift = species->beams[b].drift, spread = species->beams[b].spread;
        const struct parameter *range =
            &s->design.parameters[drift.kind == VARYING ? drift.parameter : 0];
        add_reach(scales, s, width, beams[b].drift + beams[b].spread * shapes[b].mean, thermal);
        scales->has_cold |= beams[b].spread == 0;
        scales->has_warm |= beams[b].spread > 0;
        if (beams[b].fraction * square <= 0) continue;
        scales->speed = fmax(scales->speed, fmax(speed, thermal));
        if (spread.value != 0 || spread.kind == FORMULAIC)
            shielding += square * beams[b].fraction / (thermal * thermal);
        else if (drift.kind == VARYING && !s->design.listed && range->min * range->max <= 0 &&
                 range->min < range->max)
            scales->cold_drift = 0; /* the members between the corners come as slow as any */
        else if (speed != 0)
            scales->cold_drift = fmin(scales->cold_drift, speed / sqrt(square));
    }
    return shielding;
}

/* The same for given particles, which tell their spread by how their velocities differ within a
 * small part of the box. If that is far less than over the whole box, they are a cold beam with a
 * wave on it. */
static double add_given(struct scales *scales, const struct settings *s, const struct given *given,
                        int64_t member, double width, double square)
{
    enum { PARTS = 256, FEW_PER_PART = 16 };
    struct {
        double weight, mean, squares;
    } parts[PARTS + 1] = {{0}}, *whole = &parts[PARTS];
    const int64_t count = given->particles, used = min64(PARTS, max64(1, count / FEW_PER_PART));
    const double *x = given->x + member * count, *v = given->v + member * count;
    for (int64_t i = 0; i < count; i++) {
        const double boxes = x[i] / width / (double)s->plasma.box.cells,
                     weight = given->weights ? given->weights[i] : 1,
                     place = fmin(fmax(0, boxes - floor(boxes)) * (double)used, (double)used - 1);
        for (int k = 0; k < 2 && weight > 0;
             k++) { /* Welford's sums, which keep a spread beside a large drift */
            const int p = k ? PARTS : (int)place;
            const double gap = v[i] / width - parts[p].mean;
            parts[p].mean += weight * gap / (parts[p].weight += weight);
            parts[p].squares += weight * gap * (v[i] / width - parts[p].mean);
        }
    }
    double local = 0;
    for (int p = 0; p < used; p++) local += parts[p].squares;
    const double spread = sqrt(whole->squares / whole->weight);
    scales->speed = fmax(scales->speed, fmax(fabs(whole->mean), spread));
    add_reach(scales, s, width, whole->mean, spread);
    if (local > 0.25 * whole->squares && used > 1) return square * whole->weight / local;
    if (fabs(whole->mean) > spread)
        scales->cold_drift = fmin(scales->cold_drift, fabs(whole->mean) / sqrt(square));
    return 0;
}

static struct scales given_scales(const struct reader *reader)
{
    enum { LOOKED_AT = 8 }; /* members */
    const struct settings *s = settings_of(reader);
    struct scales scales = no_scales;
    double room[MAX_PARAMETERS], widest = 0, squares[MAX_SPECIES] = {0};
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const struct ensemble member = checked_member(reader, k, room);
        widest = fmax(widest, box_cell_width(&s->plasma.box, member, 0));
        for (int j = 0; j < s->plasma.species_count; j++)
            squares[j] = fmax(squares[j], frequency_squared(&s->plasma.species[j], member, 0));
    }
    for (int64_t k = 0; k < min64(LOOKED_AT, s->design.members); k++) {
        double shielding = 0;
        for (int j = 0; j < s->plasma.species_count; j++) {
            const struct given *given = &s->plasma.species[j].given;
            if (given->x)
                shielding +=
                    add_given(&scales, s, given,
                              evenly_spaced(k, min64(LOOKED_AT, s->design.members), given->members),
                              widest, squares[j]);
        }
        scales.debye_length = fmin(scales.debye_length, 1 / sqrt(shielding));
    }
    return scales;
}

static struct scales scales_of(const struct reader *reader)
{
    const struct plasma *plasma = &settings_of(reader)->plasma;
    struct scales scales = no_scales;
    struct shape_facts shapes[MAX_SPECIES][MAX_BEAMS];
    double room[MAX_PARAMETERS], table[SHAPE_DOUBLES];
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const struct ensemble member = checked_member(reader, k, room);
        double shielding = 0;
        for (int j = 0; j < plasma->species_count; j++) {
            for (int b = 0; b < plasma->species[j].beam_count; b++) {
                const struct beam *beam = &plasma->species[j].beams[b];
                if (beam->shape.kind == KEYWORD)
                    shapes[j][b] = (struct shape_facts){.std = 1};
                else if (!k || !shape_is_shared(beam, reader->members, k - 1, k))
                    shapes[j][b] = shape_tabulate(beam, member, 0, table);
            }
            shielding +=
                add_beams(&scales, settings_of(reader), &plasma->species[j], shapes[j], member);
        }
        scales.debye_length = fmin(scales.debye_length, 1 / sqrt(shielding));
    }
    return scales;
}

/* The scales that no beam has a part in. */
static void add_rates(struct scales *scales, const struct plasma *plasma, struct ensemble member)
{
    double square = 0;
    for (int i = 0; i < plasma->wave_count; i++)
        scales->drive_frequency = fmax(scales->drive_frequency,
                                       fabs(expression_of(plasma->drive[i].frequency, member, 0)));
    for (int k = 0; k < plasma->species_count; k++) {
        scales->collision_rate = fmax(scales->collision_rate,
                                      expression_of(plasma->species[k].collisions.rate, member, 0));
        square += frequency_squared(&plasma->species[k], member, 0);
    }
    if (!plasma->has_boltzmann) return;
    const double speed = sqrt(square / boltzmann_screening(plasma, member, 0));
    scales->sound_speed =
        fmax(scales->sound_speed, speed / box_cell_width(&plasma->box, member, 0));
    scales->unscreened_frequency = fmax(scales->unscreened_frequency, sqrt(square));
}

void find_scales(struct reader *reader)
{
    struct plasma *plasma = &settings_of(reader)->plasma;
    plasma->scales = plasma->is_given ? given_scales(reader) : scales_of(reader);
    if (!plasma->wave_count && !plasma->has_boltzmann && !has_collisions(plasma)) return;
    double room[MAX_PARAMETERS];
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++)
        add_rates(&plasma->scales, plasma, checked_member(reader, k, room));
}

void settle_bins(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    const struct scales scales = s->plasma.scales;
    const struct range given = s->output.velocity_range;
    struct bins *bins = &s->fields.bins;
    bins->low = is_stated(given) ? given.low : scales.low;
    bins->high = is_stated(given) ? given.high : scales.high;
    if (bins->count && bins->high - bins->low > (double)bins->count * scales.narrowest)
        text_add(reader->warnings,
                 "a velocity bin is wider than a beam's spread of %.2g; raise output.velocity_bins "
                 "to %.0f, or narrow output.velocity_range\n",
                 scales.narrowest, ceil((bins->high - bins->low) / scales.narrowest));
}
