/* Finds the column and the operation of each quantity. It runs last, when the columns are settled.
 */
#include "outputs/derived.h"
#include "stages.h"

#include <ctype.h>

/* The other columns of quantities.csv, and the stored field, whose error is listed beside theirs.
 */
#define RESERVED                                                                                \
    "member|solved|fit|fit_start|fit_end|growth_rate_error|frequency_error|theory_growth_rate|" \
    "theory_frequency|field"

static struct phrase path_of(int k, const char *key)
{
    return path_within("quantities", exact(k).text, key);
}

static void check_name(struct reader *reader, int k)
{
    const struct settings *s = settings_of(reader);
    const char *name = s->quantities.list[k].name;
    bool plain = *name,
         taken = word_index(RESERVED, name) >= 0 || diagnostic_find(&s->columns, name) >= 0;
    for (const char *c = name; *c; c++) plain &= isalnum((unsigned char)*c) || *c == '_';
    for (int other = 0; other < k; other++)
        taken |= strcmp(name, s->quantities.list[other].name) == 0;
    if (!plain || taken)
        complain(reader, path_of(k, "name").text,
                 plain ? "another column is named \"%s\"; rename this one, or remove it"
                       : "\"%s\" is not made of letters, digits and underscores; rename it",
                 name);
}

static void check_formula(struct reader *reader, int k)
{
    struct settings *s = settings_of(reader);
    struct quantity *q = &s->quantities.list[k];
    const struct phrase path = path_of(k, "formula");
    struct formula_fault fault;
    q->operation = TAKE_FORMULA;
    if (word_index(BUILT_IN_WORDS, q->name) >= 0)
        complain(reader, path.text, "%s is built in; remove this key, or choose another name",
                 q->name);
    else if (*q->of || q->take != TAKE_NONE || q->from > 0 || q->to >= 0)
        complain(reader, path.text,
                 "does not go with \"of\", \"take\", \"from\" or \"to\"; give those to a quantity "
                 "of its own, before this one");
    else if (derived_compile(&s->quantities, k, &s->design, &s->derived.formulas, &fault))
        return;
    else if (fault.column)
        complain(reader, path.text, "at column %d of \"%.80s\": %s", fault.column, q->text,
                 fault.problem);
    else
        reader->input_errors.failed = true;
}

void check_quantity_formulas(struct reader *reader)
{
    const struct quantities *all = &settings_of(reader)->quantities;
    for (int k = 0; k < all->count && is_sound(reader, "parameters"); k++) {
        const struct quantity *q = &all->list[k];
        if (*q->text) check_formula(reader, k);
        for (int i = 0; i < q->input_count; i++)
            if (input_quantity(q, i) < 0) case_reader_of(reader)->used |= 1u << q->inputs[i];
    }
}

static int64_t operation_of(int64_t take)
{
    return take == TAKE_GROWTH_RATE ? TAKE_OWN_RATE
           : take == TAKE_FREQUENCY ? TAKE_OWN_FREQUENCY
                                    : take;
}

static void find_operation(struct reader *reader, int k)
{
    struct quantity *q = &settings_of(reader)->quantities.list[k];
    const int built_in = word_index(BUILT_IN_WORDS, q->name);
    q->operation = built_in >= 0 ? TAKE_GROWTH_RATE + built_in : operation_of(q->take);
    if (built_in >= 0 && q->take != TAKE_NONE)
        complain(reader, path_of(k, "take").text,
                 "%s is built in; remove this key, or choose another name", q->name);
    if (built_in >= 0 || is_own_fit(q) || (*q->of && q->take != TAKE_NONE)) return;
    struct suggestion nearest = {.word = q->name};
    struct spelling words[8];
    for (int i = 0; i < 8 && *(words[i] = word_at(BUILT_IN_WORDS, i)).text; i++)
        suggest(&nearest, words[i].text, words[i].text);
    if (nearest.best && !*q->of)
        complain(reader, path_of(k, "name").text,
                 "no quantity is named \"%s\"; did you mean \"%s\"?", q->name, nearest.best);
    else
        complain(reader, path_of(k, *q->of ? "take" : "of").text,
                 "missing; \"%s\" is not built in, as growth_rate is, so say what it is, as in "
                 "{\"name\": \"%s\", \"of\": \"field_energy\", \"take\": \"%s\"}",
                 q->name, q->name, word_index(TAKE_WORDS, q->name) > 0 ? q->name : "mean");
}

static void find_column(struct reader *reader, int k)
{
    struct settings *s = settings_of(reader);
    struct quantity *q = &s->quantities.list[k];
    q->column = *q->of                       ? diagnostic_find(&s->columns, q->of)
                : is_fit(q)                  ? FIRST_MODE + s->quantities.mode - 1
                : q->operation == TAKE_DRIFT ? TOTAL_ENERGY
                                             : FIELD_ENERGY;
    if (q->column < 0)
        complain(reader, path_of(k, "of").text,
                 "diagnostics.csv has no column \"%s\"; take one such as field_energy, or mode1 "
                 "and so on up to output.modes",
                 q->of);
    else if (is_fit(q) && (q->column < FIRST_MODE || q->column >= FIRST_MODE + s->columns.modes))
        complain(reader, *q->of ? path_of(k, "of").text : "output.modes",
                 *q->of ? "a rate is that of a mode; give one such as \"mode%d\""
                        : "leaves out the mode whose rate is wanted; raise it to %d",
                 (int)s->quantities.mode + (*q->of ? 0 : 3));
}

static void check_times(struct reader *reader, int k)
{
    const struct schedule *s = &settings_of(reader)->schedule;
    const struct quantity *q = &settings_of(reader)->quantities.list[k];
    const double end = time_at(s, s->steps), interval = s->step * (double)s->output_steps,
                 first = fmin(end, interval * ceil(q->from / interval * (1 - 1e-12)));
    if (fmax(q->from, q->to) > end * (1 + 1e-12))
        complain(reader, path_of(k, q->from > end ? "from" : "to").text,
                 "is after the end of the run, at %s; lower it", exact(end).text);
    else if (q->to >= 0 && first > q->to * (1 + 1e-12))
        complain(reader, path_of(k, "to").text,
                 "leaves no output time after \"from\"; raise it, or lower output.every");
}

/* The growth rate and the frequency are one fit, which takes its keys from whichever has any. */
static void settle_fit(struct reader *reader)
{
    struct quantities *all = &settings_of(reader)->quantities;
    bool settled = false;
    for (int k = 0; k < all->count; k++) {
        const struct quantity *q = &all->list[k];
        all->has_rate |= is_main_fit(q);
        if (!is_main_fit(q) || (!*q->of && q->from == 0 && q->to < 0)) continue;
        const int64_t mode = q->column - FIRST_MODE + 1;
        if (settled && (mode != all->mode || q->from != all->from || q->to != all->to))
            complain(reader, path_of(k, "name").text,
                     "growth_rate and frequency come from one fit; give \"of\", \"from\" and "
                     "\"to\" for one of them only, or take the other under a name of your own");
        settled = true;
        all->mode = mode;
        all->from = q->from;
        all->to = q->to;
    }
}

/* A tolerance may name a built-in quantity that is not listed, and adds it. */
static void find_tolerated(struct reader *reader, const char *name)
{
    struct settings *s = settings_of(reader);
    struct quantities *all = &s->quantities;
    const struct problem problem = problem_of(s, NULL);
    if (output_find(&s->columns, all, name) >= 0 || wide_find(&problem, name) >= 0) return;
    const struct phrase path = item_path("tolerance.*", name);
    if (word_index(BUILT_IN_WORDS, name) >= 0 && all->count < MAX_QUANTITIES) {
        all->list[all->count] = (struct quantity){.to = AUTO};
        memcpy(all->list[all->count++].name, name, NAME_SIZE);
        return;
    }
    struct spelling words[8 + FIRST_MODE];
    struct suggestion nearest = {.word = name};
    for (int i = 0; i < 8 + FIRST_MODE; i++) {
        words[i] = i < FIRST_MODE ? diagnostic_name(&s->columns, i)
                                  : word_at(BUILT_IN_WORDS, i - FIRST_MODE);
        if (*words[i].text) suggest(&nearest, words[i].text, words[i].text);
    }
    for (int k = 0; k < all->count; k++) suggest(&nearest, all->list[k].name, all->list[k].name);
    if (word_index(BUILT_IN_WORDS, name) >= 0)
        complain(reader, path.text, "would be one quantity more than %d; remove another",
                 MAX_QUANTITIES);
    else if (*case_reader_of(reader)->document->columns.text && !nearest.best)
        complain(reader, path.text,
                 "is no column of the run that is resumed; remove this key, or start again in "
                 "another folder");
    else if (nearest.best)
        complain(reader, path.text, "is no column and no quantity; did you mean \"%s\"?",
                 nearest.best);
    else
        complain(reader, path.text,
                 "is no column and no quantity; define it in \"quantities\", or for a mode raise "
                 "output.modes, or for a stored field set output.field_members");
}

void check_quantities(struct reader *reader)
{
    struct quantities *all = &settings_of(reader)->quantities;
    all->mode = seeded_mode(&settings_of(reader)->plasma);
    all->to = AUTO;
    const struct tolerances *tolerances = &settings_of(reader)->tolerances;
    for (int k = 0; k < tolerances->count; k++) find_tolerated(reader, tolerances->list[k].name);
    for (int k = 0; k < all->count; k++) {
        check_name(reader, k);
        if (!*all->list[k].text) find_operation(reader, k);
        find_column(reader, k);
        check_times(reader, k);
    }
    if (!reader->input_errors.length) settle_fit(reader);
}
