/* The numerics that a case leaves to picrom, as far as they follow from the case alone. */
#include "solvers/step_limits.h"
#include "stages.h"

/* The time between outputs beside a stated step, as long as the fastest oscillation turns by no
 * more than that angle in it. Otherwise it turns by about the usual angle. */
#define USUAL_INTERVAL 0.1
#define WIDEST_ANGLE 0.5
#define USUAL_ANGLE 0.3
enum { FEWEST_OUTPUTS = 20 };

/* To meet the end and the snapshots, the time between outputs is cut into at most so many steps. */
enum { MOST_PARTS = 20 };

/* ---- The solver ---- */

/* The one that the case's keys, its model or its preset ask for; AUTO_SOLVER if none. */
static int64_t implied_solver(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    const struct phrase *keys = case_reader_of(reader)->solver_keys;
    const struct solver *needed = is_sound(reader, "model") ? models[s->model]->only_solver : NULL;
    int64_t implied = needed ? word_index(SOLVER_WORDS, needed->name) : AUTO_SOLVER;
    for (int k = 0; k < SOLVER_COUNT; k++)
        if (*keys[k].text && implied == AUTO_SOLVER)
            implied = k;
        else if (*keys[k].text && implied != k)
            complain(reader, keys[k].text,
                     "is for the solver \"%s\"; set solver, or remove this key", solvers[k]->name);
    return implied == AUTO_SOLVER && (reader->is_papers || s->plasma.is_given) ? GENERAL_SOLVER
                                                                               : implied;
}

static struct problem sample_problem(struct settings *s, int64_t solver, struct ensemble sample)
{
    s->solver = solver;
    const struct problem problem = problem_of(s, NULL);
    problem.discretisation->solver = solvers[solver];
    return problem_with(&problem, sample);
}

/* ---- The times ---- */

static bool is_multiple(double time, double interval)
{
    return fabs(remainder(time, interval)) <= 1e-9 * time;
}

/* The largest of 1, 2, 2.5 and 5 times a power of ten that does not exceed the number. */
static double round_below(double number)
{
    const double most = number * (1 + 1e-9), decade = pow(10, floor(log10(most))),
                 digits = most / decade;
    return decade * (digits >= 5 ? 5 : digits >= 2.5 ? 2.5 : digits >= 2 ? 2 : 1);
}

static double usual_interval(const struct settings *s, double fastest)
{
    const double end = s->time.end,
                 interval = round_below(fmin(USUAL_ANGLE / fastest, end / FEWEST_OUTPUTS));
    if (!s->derived.open.steps)
        return USUAL_INTERVAL * fastest <= WIDEST_ANGLE ? USUAL_INTERVAL
                                                        : round_below(USUAL_ANGLE / fastest);
    return is_multiple(end, interval) ? interval : end / ceil(end / interval);
}

/* The fewest steps between two outputs that meet the end and that many snapshots; 0 if none do. */
static int parts_to_meet(const struct settings *s, double every, int snapshots)
{
    for (int parts = 1; parts <= MOST_PARTS; parts++) {
        bool meets = is_multiple(s->time.end, every / parts);
        for (int i = 0; i < snapshots; i++)
            meets &= is_multiple(s->schedule.snapshots.value[i], every / parts);
        if (meets) return parts;
    }
    return 0;
}

/* The longest step that meets the output times, the end and the snapshots. */
static double longest_step(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    const double every = fmin(s->output.every, s->time.end);
    const int parts = parts_to_meet(s, every, s->schedule.snapshots.count);
    if (!parts_to_meet(s, every, 0))
        complain(reader, "time.end",
                 "no step meets both it and output.every; give %.15g, or remove output.every",
                 every * ceil(s->time.end / every));
    else if (!parts)
        complain(reader, "output.snapshots",
                 "no step meets both them and the outputs; give multiples of %.15g, or set "
                 "output.every to a time that divides them",
                 every);
    return every / fmax(1, parts);
}

static void set_step(struct settings *s, double step)
{
    s->schedule.step = step;
    s->schedule.steps = whole_steps(&s->schedule, s->time.end);
    s->schedule.output_steps = whole_steps(&s->schedule, s->output.every);
}

/* ---- The resolution ---- */

static int64_t *size_field(struct settings *s, const char *key, int species)
{
    return key_field(key_find(key), s, s, species);
}

static bool states_size(const struct reader *reader, const struct solver *solver, int species)
{
    return settings_of(reader)->plasma.is_given || is_stated_key(reader, solver->size_key) ||
           is_stated_key(reader, item_path(solver->species_size_key, exact(species).text).text);
}

static void find_open_parts(const struct reader *reader, const struct solver *solver)
{
    struct settings *s = settings_of(reader);
    struct open_parts *open = &s->derived.open;
    bool is_whole = !open->steps && solver->usual_cells;
    for (int k = 0; k < s->plasma.species_count; k++) {
        open->sizes[k] = !states_size(reader, solver, k);
        is_whole &= !open->sizes[k];
    }
    open->cells = !is_whole && !is_stated_key(reader, "mesh.cells");
}

/* It is 0 or less if the species has none yet. */
static int64_t size_of(struct settings *s, const struct solver *solver, int species)
{
    const int64_t own = *size_field(s, solver->species_size_key, species);
    return own > 0 ? own
                   : max64(*size_field(s, solver->size_key, 0),
                           s->plasma.species[species].given.particles);
}

static void choose_cells(struct settings *s, const struct problem *problem)
{
    const struct solver *solver = solver_of(problem);
    int64_t smallest = INT64_MAX;
    for (int k = 0; k < s->plasma.species_count; k++)
        smallest = min64(smallest, size_of(s, solver, k));
    plasma_set_cells(&s->plasma, s->derived.open.cells ? coarsest_cells(problem)
                                                       : solver->usual_cells(problem, smallest));
    s->derived.is_provisional |= s->derived.open.cells;
}

/* The other checks go on after a mistake, and then need some numbers. */
static void choose_sizes(struct settings *s, const struct problem *problem)
{
    const struct solver *solver = solver_of(problem);
    for (int k = 0; k < s->plasma.species_count; k++) {
        if (!s->derived.open.sizes[k] || size_of(s, solver, k) > 0) continue;
        *size_field(s, solver->species_size_key, k) =
            problem->ensemble.count ? coarsest_size(problem, k) : NOMINAL_CELLS;
        s->derived.is_provisional = true;
    }
}

static void choose_times(struct reader *reader, struct ensemble sample)
{
    struct settings *s = settings_of(reader);
    const struct problem problem = sample_problem(s, GENERAL_SOLVER, sample);
    if (s->output.every == AUTO)
        s->output.every =
            usual_interval(s, sample.count ? fastest_oscillation(&problem, s->time.end) : 1);
    const double longest = s->derived.open.steps ? longest_step(reader) : 0;
    set_step(s, s->schedule.step == AUTO ? longest : s->schedule.step);
}

void choose_numerics(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    const int64_t implied = is_stated_key(reader, "solver") ? AUTO_SOLVER : implied_solver(reader);
    const int64_t named = implied == AUTO_SOLVER ? s->solver : implied;
    const bool lacks_step = s->schedule.step == AUTO;
    double values[SAMPLED_VALUES];
    /* Nothing is asked of a plasma that has mistakes. */
    const struct ensemble sample =
        is_flawless(reader) ? checked_sample(reader, values) : (struct ensemble){0};
    s->derived.open.steps = !is_stated_key(reader, "time.step");
    s->derived.is_provisional = lacks_step;
    if (sample.count) find_scales(reader);
    if (is_sound(reader, "time|output")) choose_times(reader, sample);

    const struct problem general = sample_problem(s, GENERAL_SOLVER, sample);
    const struct problem problem =
        sample_problem(s, named == AUTO_SOLVER ? suited_solver(&general) : named, sample);
    find_open_parts(reader, solver_of(&problem));
    if (sample.count && case_reader_of(reader)->lacks_cells) choose_cells(s, &problem);
    if (lacks_step && sample.count && s->schedule.steps < MAX_STEPS)
        set_step(s, s->time.end / (double)fewest_steps(&problem, models[s->model]->longest_step));
    else if (lacks_step && !sample.count && is_sound(reader, "time|output"))
        set_step(s, s->schedule.step / ceil(s->schedule.step * s->plasma.frequency));
    choose_sizes(s, &problem);
    s->derived.step_misses_drive =
        sample.count && !s->derived.open.steps && steps_miss_drive(&problem);
}

cJSON *choices_of(const struct settings *s, struct resolution r)
{
    const struct solver *solver = solvers[s->solver];
    cJSON *choices = cJSON_CreateObject();
    bool is_whole =
        choices && json_put(choices, "solver", cJSON_CreateString(solver->name)) &&
        json_put(choices, "mesh.cells", cJSON_CreateNumber((double)r.cells)) &&
        json_put(choices, "time.step", cJSON_CreateNumber(s->time.end / (double)r.steps)) &&
        json_put(choices, "output.every", cJSON_CreateNumber(s->output.every));
    for (int k = 0; is_whole && k < s->plasma.species_count; k++) {
        const struct phrase path =
            item_path(s->plasma_keys.species_count ? solver->species_size_key : solver->size_key,
                      exact(k).text);
        if (s->derived.open.sizes[k])
            is_whole = json_put(choices, path.text, cJSON_CreateNumber((double)r.sizes[k]));
    }
    if (is_whole) return choices;
    cJSON_Delete(choices);
    return NULL;
}
