#include "plasma.h"

#include "shared/shapes.h"

unsigned expression_parameters(struct expression q)
{
    return q.kind == FORMULAIC ? q.formula->parameters : q.kind == VARYING ? 1u << q.parameter : 0;
}

double expression_at(struct expression q, struct ensemble ensemble, int64_t member, double variable)
{
    if (q.kind != FORMULAIC)
        return q.kind == VARYING ? q.value * ensemble_value(ensemble, member, q.parameter)
                                 : q.value;
    return formula_value(
        q.formula,
        q.formula->parameters ? ensemble.values + member * ensemble.design->parameter_count : NULL,
        variable);
}

double box_cell_width(const struct box *box, struct ensemble ensemble, int64_t member)
{
    return TWO_PI * (double)box->periods / expression_of(box->wavenumber, ensemble, member) /
           (double)box->cells;
}

double species_fractions(const struct species *s, struct ensemble ensemble, int64_t member)
{
    double sum = 0;
    for (int b = 0; b < s->beam_count; b++)
        sum += expression_of(s->beams[b].fraction, ensemble, member);
    return sum;
}

void species_beams(const struct species *s, struct ensemble ensemble, int64_t member, double width,
                   struct maxwellian *beams)
{
    const double taken = species_fractions(s, ensemble, member);
    bool has_rest = false;
    for (int b = 0; b < s->beam_count; b++) has_rest |= s->beams[b].fraction.kind == KEYWORD;
    /* Rounded fractions are scaled to a sum of 1, unless they are off by no more than a sum's own
     * rounding. */
    const double sum = has_rest ? fmax(1, taken) : taken, scale = fabs(sum - 1) > 1e-9 ? sum : 1;
    for (int b = 0; b < s->beam_count; b++) {
        const struct beam *beam = &s->beams[b];
        beams[b].fraction = beam->fraction.kind == KEYWORD
                                ? fmax(0, 1 - taken)
                                : expression_of(beam->fraction, ensemble, member) / scale;
        beams[b].drift = expression_of(beam->drift, ensemble, member) / width;
        beams[b].spread = expression_of(beam->spread, ensemble, member) / width;
    }
}

int beam_ripples(const struct species *s, int beam, struct ensemble ensemble, int64_t member,
                 double width, struct ripple *ripples)
{
    int count = 0;
    for (const struct perturbation *p = s->perturbations;
         p < s->perturbations + s->perturbation_count; p++)
        if (p->beam < 0 || p->beam == beam)
            ripples[count++] = (struct ripple){
                expression_of(p->amplitude, ensemble, member) / (p->of == OF_VELOCITY ? width : 1),
                expression_of(p->phase, ensemble, member), (int)p->mode, p->of == OF_VELOCITY};
    return count;
}

double frequency_squared(const struct species *s, struct ensemble ensemble, int64_t member)
{
    return pow(expression_of(s->charge, ensemble, member), 2) *
           expression_of(s->density, ensemble, member) / expression_of(s->mass, ensemble, member);
}

double net_charge(const struct plasma *plasma, struct ensemble ensemble, int64_t member)
{
    double sum = 0;
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        sum += expression_of(s->charge, ensemble, member) *
               expression_of(s->density, ensemble, member);
    return sum;
}

double boltzmann_screening(const struct plasma *plasma, struct ensemble ensemble, int64_t member)
{
    if (!plasma->has_boltzmann) return 0;
    return net_charge(plasma, ensemble, member) /
           expression_of(plasma->boltzmann_temperature, ensemble, member);
}

double unscreened_share(const struct plasma *plasma, struct ensemble ensemble, int64_t member,
                        int64_t mode)
{
    if (!plasma->has_boltzmann) return 1;
    const double wavenumber = expression_of(plasma->box.wavenumber, ensemble, member) *
                              (double)mode / (double)plasma->box.periods;
    return 1 / (1 + boltzmann_screening(plasma, ensemble, member) / (wavenumber * wavenumber));
}

bool has_collisions(const struct plasma *plasma)
{
    for (int k = 0; k < plasma->species_count; k++)
        if (plasma->species[k].collisions.kind) return true;
    return false;
}

int64_t seeded_mode(const struct plasma *plasma)
{
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        for (const struct perturbation *p = s->perturbations;
             p < s->perturbations + s->perturbation_count; p++)
            if (p->amplitude.kind != CONSTANT || p->amplitude.value != 0) return p->mode;
    return plasma->wave_count ? plasma->drive->mode : plasma->box.periods;
}

int64_t highest_mode(const struct plasma *plasma)
{
    int64_t highest = 0;
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        for (int i = 0; i < s->perturbation_count; i++)
            highest = max64(highest, s->perturbations[i].mode);
    for (int i = 0; i < plasma->wave_count; i++) highest = max64(highest, plasma->drive[i].mode);
    return highest ? highest : plasma->box.periods;
}

bool is_seeded(const struct plasma *plasma, int64_t mode)
{
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        for (int i = 0; i < s->perturbation_count; i++)
            if (s->perturbations[i].mode == mode) return true;
    for (int i = 0; i < plasma->wave_count; i++)
        if (plasma->drive[i].mode == mode) return true;
    return false;
}

bool is_undisturbed(const struct plasma *plasma)
{
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        for (int i = 0; i < s->perturbation_count; i++)
            if (!is_constant(s->perturbations[i].amplitude, 0)) return false;
    return !plasma->wave_count;
}

void plasma_set_cells(struct plasma *plasma, int64_t cells)
{
    const double factor = (double)cells / (double)plasma->box.cells;
    plasma->box.cells = cells;
    plasma->scales.debye_length *= factor;
    plasma->scales.cold_drift *= factor;
    plasma->scales.speed *= factor;
    plasma->scales.sound_speed *= factor;
}
