/* Checks that every member has a valid wavenumber, amplitude and set of beams. */
#include "reader.h"

#include <stdio.h>

/* Fractions that were rounded to single precision, or to six digits, miss 1 by this at most. */
#define FRACTION_SLACK 5e-6

static void check_range(struct reader *reader, const char *pattern, int beam,
                        struct quantity quantity)
{
    if (quantity.kind != VARYING) return;
    const struct settings *s = reader->settings;
    const struct key *key = key_find(pattern);
    const struct parameter *parameter = &s->design.parameters[quantity.parameter];
    const double low = quantity.value * parameter->min, high = quantity.value * parameter->max;
    if (key_in_range(key, low) && key_in_range(key, high)) return;
    const struct phrase path = item_path(pattern, exact(beam).text);
    for (int64_t member = 0; s->design.listed && member < s->design.members; member++) {
        const double value =
            quantity.value *
            s->design.listed[member * s->design.parameter_count + quantity.parameter];
        if (key_in_range(key, value)) continue;
        complain(reader, path.text,
                 "must be %s, but column \"%s\" of ensemble.file makes it %s in row %lld; mend "
                 "that cell",
                 key_accepts(key).text, parameter->name, exact(value).text,
                 (long long)reader->rows[member]);
        return;
    }
    complain(reader, path.text,
             "must be %s, but parameters.%s takes it from %s to %s; narrow that range",
             key_accepts(key).text, parameter->name, exact(low).text, exact(high).text);
}

static void check_ranges(struct reader *reader)
{
    const struct settings *s = reader->settings;
    const struct population *electrons = &s->plasma.populations[ELECTRONS];
    check_range(reader, "plasma.wavenumber", 0, s->plasma.grid.wavenumber);
    check_range(reader, "plasma.amplitude", 0, electrons->amplitude);
    for (int b = 0; b < electrons->beam_count; b++) {
        check_range(reader, "plasma.beams.*.fraction", b, electrons->beams[b].fraction);
        check_range(reader, "plasma.beams.*.drift", b, electrons->beams[b].drift);
        check_range(reader, "plasma.beams.*.spread", b, electrons->beams[b].spread);
    }
}

static void check_fractions(struct reader *reader)
{
    const struct settings *s = reader->settings;
    const struct population *electrons = &s->plasma.populations[ELECTRONS];
    int remainders = 0, varying = 0;
    for (int b = 0; b < electrons->beam_count; b++) {
        remainders += electrons->beams[b].fraction.kind == REMAINDER;
        varying += electrons->beams[b].fraction.kind == VARYING;
    }
    double farthest = 1, room[MAX_PARAMETERS];
    int64_t culprit = 0;
    for (int64_t k = 0; k < (varying ? ensemble_extremes(&s->design) : 1); k++) {
        const double sum =
            population_fractions(electrons, ensemble_extreme(&s->design, k, room), 0);
        if ((remainders && sum < 1) || fabs(sum - 1) <= fabs(farthest - 1)) continue;
        farthest = sum;
        culprit = k;
    }
    if (remainders > 1)
        complain(reader, "plasma.beams", "%d beams have no fraction; only one may take the rest",
                 remainders);
    else if (fabs(farthest - 1) > FRACTION_SLACK) {
        char where[64] = "";
        if (varying && s->design.listed)
            snprintf(where, sizeof where, " in row %lld of ensemble.file",
                     (long long)reader->rows[culprit]);
        complain(reader, "plasma.beams", "the fractions sum to %s%.10g%s, but must sum to 1; %s",
                 varying && !*where ? "as far as " : "", farthest, where,
                 remainders ? "lower them"
                            : "leave one fraction out, and that beam takes the rest");
    }
}

void check_physics(struct reader *reader)
{
    if (!is_sound(reader, "parameters") || (reader->from_file && !reader->settings->design.listed))
        return;
    check_ranges(reader);
    if (is_sound(reader, "plasma.beams")) check_fractions(reader);
    if (!reader->input_errors.length && !reader->input_errors.failed) check_resolution(reader);
}
