/* Checks that every member is a plasma: its numbers are in range, its beams add up, and neither its
 * density nor any shape is negative. Plain parameters have their extremes at the corners of the
 * ranges, but a formula has to be tried on every member. */
#include "particle_file.h"
#include "plasma/shape.h"
#include "shared/shapes.h"

#include <stdlib.h>

/* Fractions that were rounded to single precision, or to six digits, miss 1 by this at most. */
#define FRACTION_SLACK 5e-6
/* The share of a shape that its cutoff may lose without a warning. */
#define TOLERATED_LOSS 1e-3

/* A jump in a shape of unit width costs its table a few tenths of this. */
#define TOLERATED_TABLE_ERROR 0.02
/* A drive is tried at about this many members and times in all, and at three times at least. */
#define DRIVE_TRIALS 4e6
#define DRIVE_STEPS 1e4 /* if the case has no step */

struct phrase member_name(const struct reader *reader, int64_t k)
{
    const struct design *design = &settings_of(reader)->design;
    double room[MAX_PARAMETERS];
    const struct ensemble member = checked_member(reader, k, room);
    struct text text = {0};
    text_add(&text, "member %lld", (long long)k);
    for (int j = 0; j < design->parameter_count; j++)
        text_add(&text, "%s%.30s = %.6g%s", j ? ", " : " (", design->parameters[j].name,
                 ensemble_value(member, 0, j), j + 1 < design->parameter_count ? "" : ")");
    struct phrase name;
    snprintf(name.text, sizeof name.text, "%s", text_string(&text));
    text_free(&text);
    return name;
}

static void check_parameter_range(struct reader *reader, const struct key *key, const char *path,
                                  struct expression expression)
{
    const struct design *design = &settings_of(reader)->design;
    const struct parameter *parameter = &design->parameters[expression.parameter];
    const double low = expression.value * parameter->min, high = expression.value * parameter->max;
    if (key_in_range(key, low) && key_in_range(key, high)) return;
    for (int64_t member = 0; design->listed && member < design->members; member++) {
        const double value =
            expression.value *
            design->listed[member * design->parameter_count + expression.parameter];
        if (key_in_range(key, value)) continue;
        complain(reader, path,
                 "must be %s, but column \"%s\" of ensemble.file makes it %s in row %lld; mend "
                 "that cell",
                 key_accepts(key).text, parameter->name, exact(value).text,
                 (long long)case_reader_of(reader)->rows[member]);
        return;
    }
    struct phrase culprit = {""};
    for (int64_t k = 0; !*culprit.text && reader_list_members(reader) &&
                        checks_on(reader, k, reader->members.count);
         k++)
        if (!key_in_range(key, expression_of(expression, reader->members, k)))
            culprit = member_name(reader, k);
    complain(reader, path,
             "must be %s, but parameters.%s takes it from %s to %s%s%s; narrow that range",
             key_accepts(key).text, parameter->name, exact(low).text, exact(high).text,
             *culprit.text ? ", which spoils " : "", culprit.text);
}

static void check_formula(struct reader *reader, const struct key *key, const char *path,
                          struct expression expression)
{
    const struct settings *s = settings_of(reader);
    const double step = s->schedule.step > 0 ? s->schedule.step : s->time.end / DRIVE_STEPS;
    const int64_t members = min64(reader->members.count,
                                  expression_parameters(expression) ? INT64_MAX : 1),
                  steps = key->variable && is_sound(reader, "time")
                              ? (int64_t)fmin(round(s->time.end / step), MAX_STEPS)
                              : 0,
                  times = min64(steps + 1, max64(3, (int64_t)DRIVE_TRIALS / max64(1, members)));
    for (int64_t k = 0; checks_on(reader, k, members); k++)
        for (int64_t n = 0; n < times; n++) {
            const double time = (double)evenly_spaced(n, times, steps + 1) * step,
                         value = expression_at(expression, reader->members, k, time);
            if (key_in_range(key, value)) continue;
            char when[40] = "";
            if (key->variable) snprintf(when, sizeof when, " at t = %.6g", time);
            complain(reader, path,
                     "must be %s, but its formula gives %.6g%s for %s; mend it, or narrow the "
                     "parameters' ranges",
                     key_accepts(key).text + strlen("a formula or "), isnan(value) ? NAN : value,
                     when, member_name(reader, k).text);
            return;
        }
}

static void check_expression(void *context, const struct key *key, const char *path,
                             const void *field)
{
    const struct expression *expression = field;
    if (key->type != KEY_EXPRESSION || (key->variable && *key->variable == 'v')) return;
    if (expression->kind == VARYING) check_parameter_range(context, key, path, *expression);
    if (expression->kind == FORMULAIC) check_formula(context, key, path, *expression);
}

static void check_fractions(struct reader *reader, const struct species *species, const char *path)
{
    int remainders = 0, varying = 0;
    for (int b = 0; b < species->beam_count; b++) {
        remainders += species->beams[b].fraction.kind == KEYWORD;
        varying += expression_parameters(species->beams[b].fraction) != 0;
    }
    double farthest = 1, room[MAX_PARAMETERS];
    int64_t culprit = 0;
    for (int64_t k = 0; checks_on(reader, k, varying ? checked_count(reader) : 1); k++) {
        const double sum = species_fractions(species, checked_member(reader, k, room), 0);
        if ((remainders && sum < 1) || fabs(sum - 1) <= fabs(farthest - 1)) continue;
        farthest = sum;
        culprit = k;
    }
    if (remainders > 1) {
        complain(reader, path, "%d beams have no fraction; only one may take the rest", remainders);
    } else if (fabs(farthest - 1) > FRACTION_SLACK) {
        char where[300] = "";
        if (varying && settings_of(reader)->design.listed)
            snprintf(where, sizeof where, " in row %lld of ensemble.file",
                     (long long)case_reader_of(reader)->rows[culprit]);
        else if (varying && reader->members.count)
            snprintf(where, sizeof where, " for %s", member_name(reader, culprit).text);
        complain(reader, path, "the fractions sum to %s%.10g%s, but must sum to 1; %s",
                 varying && !*where ? "as far as " : "", farthest, where,
                 remainders ? "lower them"
                            : "leave one fraction out, and that beam takes the rest");
    }
}

static void check_shape(struct reader *reader, const struct beam *beam, const char *path)
{
    const struct ensemble all = reader->members;
    double table[SHAPE_DOUBLES], worst = 0;
    for (int64_t k = 0; checks_on(reader, k, all.count); k++) {
        if (k && shape_is_shared(beam, all, k - 1, k)) continue;
        const struct shape_facts facts = shape_tabulate(beam, all, k, table);
        if (!isnan(facts.fault)) {
            const double value = expression_at(beam->shape, all, k, facts.fault);
            complain(
                reader, path,
                "is %.6g at v = %.4g for %s, but must be 0 or more; write CONDITION ? FORMULA : 0 "
                "to confine it, or lower the cutoff",
                isnan(value) ? NAN : value, facts.fault, member_name(reader, k).text);
            return;
        }
        if (!(facts.mass > 0 && isfinite(facts.mass))) {
            complain(reader, path,
                     "has %s mass within its cutoff for %s; mend it, and use spread and drift for "
                     "a beam's width and place",
                     facts.mass > 0 ? "infinite" : "no", member_name(reader, k).text);
            return;
        }
        /* The finer sum is slow, so only some members get it. */
        const bool is_tried = k % ceil_div(all.count, 4) == 0 || k == all.count - 1;
        const double error = is_tried ? shape_table_error(beam, all, k, facts) : 0;
        if (error > TOLERATED_TABLE_ERROR) {
            complain(reader, path,
                     "has a part too narrow for its table, which would be off by %.2g%% for %s; "
                     "make that part a beam of its own, whose spread and drift are its width and "
                     "place, or lower the cutoff",
                     100 * error, member_name(reader, k).text);
            return;
        }
        const double beyond = shape_beyond_cutoff(beam, all, k);
        worst = fmax(worst, beyond / (beyond + facts.mass));
    }
    if (worst > TOLERATED_LOSS)
        text_add(reader->warnings,
                 "%s: its cutoff of %g loses up to %.2g%% of it, and the rest is scaled up; raise "
                 "the cutoff, or make the formula 0 beyond it\n",
                 path, beam->cutoff, 100 * worst);
}

/* The lowest value of 1 plus the ripples of the density, or 0 if that cannot be negative. */
static double lowest_density(const struct ripple *ripples, int count)
{
    double reach = 0, lowest = INFINITY;
    int64_t points = 0;
    for (int i = 0; i < count; i++) {
        reach += ripples[i].of_velocity ? 0 : fabs(ripples[i].amplitude);
        points = max64(points, 256 * (int64_t)ripples[i].mode);
    }
    if (reach <= 1 || count == 1) return fmin(0, 1 - reach);
    for (int64_t n = 0; n < points; n++) {
        double density = 1;
        for (const struct ripple *r = ripples; r < ripples + count; r++)
            if (!r->of_velocity)
                density +=
                    r->amplitude * cos(TWO_PI * r->mode * (double)n / (double)points + r->phase);
        lowest = fmin(lowest, density);
    }
    return lowest;
}

static bool check_density(struct reader *reader, const struct species *species, int beam,
                          const char *path)
{
    struct ripple ripples[MAX_PERTURBATIONS];
    for (int64_t k = 0; checks_on(reader, k, reader->members.count); k++) {
        const double lowest =
            lowest_density(ripples, beam_ripples(species, beam, reader->members, k, 1, ripples));
        if (lowest > -1e-12) continue;
        complain(reader, path,
                 "make the density of beam %d negative, down to %.3g of its mean, for %s; lower "
                 "their amplitudes",
                 beam, lowest, member_name(reader, k).text);
        return false;
    }
    return true;
}

static void check_beams(struct reader *reader, int k)
{
    const struct species *species = &settings_of(reader)->plasma.species[k];
    const struct phrase beams = species_path(reader, k, "beams"),
                        perturbations = species_path(reader, k, "perturbations");
    check_fractions(reader, species, beams.text);
    for (int b = 0; b < species->beam_count; b++)
        if (species->beams[b].shape.kind != KEYWORD)
            check_shape(reader, &species->beams[b],
                        path_within(beams.text, exact(b).text, "shape").text);
    for (int b = 0;
         b < species->beam_count && check_density(reader, species, b, perturbations.text); b++)
        continue;
}

static void check_boltzmann(struct reader *reader)
{
    const struct plasma *plasma = &settings_of(reader)->plasma;
    double room[MAX_PARAMETERS];
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const double charge = net_charge(plasma, checked_member(reader, k, room), 0);
        if (charge > 0) continue;
        complain(reader, "plasma.boltzmann",
                 "needs species of a positive total charge, but that is %.6g for %s; list the ions "
                 "in plasma.species, each with its \"charge\"",
                 charge, member_name(reader, k).text);
        return;
    }
}

static void find_frequency(struct reader *reader)
{
    struct plasma *plasma = &settings_of(reader)->plasma;
    double highest = 0;
    for (int64_t k = 0; checks_on(reader, k, reader->members.count); k++) {
        double square = 0;
        for (int j = 0; j < plasma->species_count; j++)
            square += frequency_squared(&plasma->species[j], reader->members, k);
        square *= unscreened_share(plasma, reader->members, k, highest_mode(plasma));
        highest = isnan(square) ? INFINITY : fmax(highest, square);
    }
    if (reader->members.count) plasma->frequency = sqrt(highest);
}

void check_physics(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    if (!is_sound(reader, "parameters") || (case_reader_of(reader)->from_file && !s->design.listed))
        return;
    if ((s->derived.formulas || s->plasma_keys.species_count) && !reader_list_members(reader))
        return;
    keys_visit(s, check_expression, reader);
    const bool has_numbers =
        is_sound(reader, s->plasma_keys.species_count ? "plasma|mesh" : "plasma.beams");
    for (int k = 0; has_numbers && !s->plasma.is_given && k < s->plasma.species_count; k++)
        check_beams(reader, k);
    if (is_sound(reader, "plasma") && s->plasma.has_boltzmann) check_boltzmann(reader);
    if (is_sound(reader, "plasma")) find_frequency(reader);
    if (*s->plasma_keys.file && is_flawless(reader)) particle_file_check_box(reader);
}
