#include "arguments.h"

#include <getopt.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name, *operands, *help;
} commands[] = {
    [INIT] = {"init", "NAME [FILE]",
              "write a shipped case to start from; without a name, list them"},
    [RUN] = {"run", "CASE", "solve the ensemble with the case's model"},
    [REPORT] = {"report", "DIR", "draw a run's figures, and write report.html; needs Python"},
    [COMPARE] = {"compare", "CASE", "run, then solve in full; report the errors and the speed-up"},
    [THEORY] = {"theory", "CASE", "solve the linear dispersion relation of every member"},
    [CONVERGE] = {"converge", "CASE", "measure the error from each part of the resolution"},
    [PREDICT] = {"predict", "DIR CSV", "give a finished run's results at new parameter values"},
    [SPEEDUP] = {"speedup", "CASE", "time a step against the number of members"},
    [CHECK] = {"check", "CASE", "validate and print the case, with its memory, disk and time"},
    [KEYS] = {"keys", "", "list the case keys"},
    [SCHEMA] = {"schema", "", "print the JSON Schema of a case, for editors"},
    [INFO] = {"info", "", "show the version and the back ends"},
    [SELFTEST] = {"selftest", "", "check each back end against the reference, with timings"},
};

/* Sets of commands, with a bit for each, that say which commands take a flag. */
enum {
    WITH_CASE = 1 << RUN | 1 << COMPARE | 1 << THEORY | 1 << CONVERGE | 1 << SPEEDUP | 1 << CHECK,
    WITH_FOLDER = WITH_CASE | 1 << PREDICT,
    COMPUTING = WITH_FOLDER | 1 << SELFTEST,
    ANY = ~0
};
enum flag {
    SET,
    OUT,
    OVERWRITE,
    RESUME,
    BACKEND,
    THREADS,
    DEVICE,
    QUIET,
    SWEEP,
    MEMBERS,
    MODELS,
    STEPS,
    REPEATS,
    PROFILE,
    HELP_FLAG,
    VERSION_FLAG,
    FLAGS
};

static const struct {
    const char *name, *value;
    int commands;
    const char *help;
} flags[FLAGS] = {
    [SET] = {"--set", "KEY=VALUE", WITH_FOLDER,
             "change a key, such as time.end=10; may be repeated"},
    [OUT] = {"--out", "DIR", WITH_FOLDER,
             "the output folder (default out/NAME, or out/NAME_COMMAND)"},
    [OVERWRITE] = {"--overwrite", NULL, WITH_FOLDER, "replace the results in the output folder"},
    [RESUME] = {"--resume", NULL, WITH_CASE, "go on from the output folder's checkpoint"},
    [BACKEND] = {"--backend", "NAME", COMPUTING, "the back end: auto (default), cuda, cpu or ref"},
    [DEVICE] = {"--device", "N", COMPUTING, "the CUDA device, from 0; implies --backend cuda"},
    [THREADS] = {"--threads", "N", COMPUTING, "CPU threads (default: the cores that are free)"},
    [QUIET] = {"--quiet", NULL, ANY, "show no progress"},
    [SWEEP] = {"--sweep", "KEY=V,V...", 1 << COMPARE, "compare: once for each value of a key"},
    [MEMBERS] = {"--members", "N,N...", 1 << SPEEDUP, "speedup: the ensemble sizes"},
    [MODELS] = {"--models", "LIST", 1 << SPEEDUP, "speedup: the models (default fom,rom,hrom)"},
    [STEPS] = {"--steps", "N", 1 << SPEEDUP, "speedup: the steps to time (default 100)"},
    [REPEATS] = {"--repeats", "N", 1 << SPEEDUP,
                 "speedup: how often to time the steps (default 3)"},
    [PROFILE] = {"--profile", NULL, 1 << SPEEDUP, "speedup: also time each kernel of the GPU"},
    [HELP_FLAG] = {"--help", NULL, ANY, "show this help"},
    [VERSION_FLAG] = {"--version", NULL, ANY, "show the version"},
};

void print_usage(void)
{
    puts("usage: picrom COMMAND [CASE.json] [FLAG]...\n\ncommands:");
    for (int c = 0; c < HELP; c++)
        printf("  %-9s%-13s%s\n", commands[c].name, commands[c].operands, commands[c].help);
    puts("\nflags:");
    for (int f = 0; f < FLAGS; f++)
        printf("  %s %-*s%s\n", flags[f].name, 19 - (int)strlen(flags[f].name),
               flags[f].value ? flags[f].value : "", flags[f].help);
    puts("\nPICROM_ISA=avx512|avx2|portable forces an instruction set.\n"
         "Under mpirun the ranks share one run, unless PICROM_MPI=0.\n"
         "Exit status: 0 done, 1 the run failed, 2 bad input, 3 the tolerance was missed.");
}

__attribute__((format(printf, 2, 3))) static bool refuse(const struct arguments *a,
                                                         const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    a->error->status = PICROM_BAD_INPUT;
    snprintf(a->error->message, sizeof a->error->message, "%s; see `picrom --help`", message);
    return false;
}

/* Reads a count, which may be spelled 1e4, up to one of the `endings` or the end of the text. */
static bool read_count(const struct arguments *a, enum flag flag, const char **text,
                       const char *endings, int *count)
{
    const int lowest = flag != DEVICE;
    char *end;
    const double value = strtod(*text, &end);
    if (end == *text || !strchr(endings, *end) || !(value >= lowest && value <= INT_MAX) ||
        value != floor(value))
        return refuse(a, "%s: \"%s\" is not a whole number from %d on", flags[flag].name, *text,
                      lowest);
    *count = (int)value;
    *text = end;
    return true;
}

static bool read_members(struct arguments *a, const char *text)
{
    a->sweep.members = a->members;
    for (a->sweep.member_counts = 0; a->sweep.member_counts < MAX_SIZES; text++) {
        int count = 0;
        if (!read_count(a, MEMBERS, &text, ",", &count)) return false;
        a->members[a->sweep.member_counts++] = count;
        if (!*text) return true;
    }
    return refuse(a, "--members: takes %d counts at most", MAX_SIZES);
}

static bool read_repeats(struct arguments *a, const char *text)
{
    int count = 0;
    if (!read_count(a, REPEATS, &text, "", &count)) return false;
    a->sweep.repeats = count;
    return true;
}

static bool read_setting(struct arguments *a, char *text)
{
    char *equals = strchr(text, '=');
    if (!equals || equals == text)
        return refuse(a, "--set: \"%s\" is not KEY=VALUE, such as time.end=10", text);
    if (a->setting_count == MAX_SETTINGS)
        return refuse(a, "--set: at most %d; put the others in the case", MAX_SETTINGS);
    *equals = 0;
    a->settings[a->setting_count].key = text;
    a->settings[a->setting_count++].value = equals + 1;
    return true;
}

/* A comma within brackets belongs to its value, which may be a list or a formula. */
static bool read_sweep(struct arguments *a, char *text)
{
    char *equals = strchr(text, '=');
    if (a->swept_key) return refuse(a, "--sweep: takes one key; run once for each");
    if (!equals || equals == text || !equals[1])
        return refuse(a, "--sweep: \"%s\" is not KEY=V,V..., such as reduction.rank=2,4,8", text);
    a->swept_key = text;
    int depth = 0;
    for (char *c = equals; *c; c++) {
        depth += (strchr("([{", *c) != NULL) - (strchr(")]}", *c) != NULL);
        if (c != equals && (*c != ',' || depth)) continue;
        if (a->swept_count == MAX_SIZES)
            return refuse(a, "--sweep: takes %d values at most", MAX_SIZES);
        *c = 0;
        a->swept_values[a->swept_count++] = c + 1;
    }
    return true;
}

static bool apply(struct arguments *a, enum flag flag, char *value)
{
    const char *text = value;
    switch (flag) {
    case SET: return read_setting(a, value);
    case OUT: a->options.out = value; break;
    case OVERWRITE: a->options.overwrite = 1; break;
    case RESUME: a->options.resume = 1; break;
    case BACKEND: a->options.backend = value; break;
    case THREADS: return read_count(a, flag, &text, "", &a->options.threads);
    case DEVICE: return read_count(a, flag, &text, "", &a->options.device);
    case QUIET: a->quiet = true; break;
    case SWEEP: return read_sweep(a, value);
    case MEMBERS: return read_members(a, value);
    case MODELS: a->sweep.models = value; break;
    case STEPS: return read_count(a, flag, &text, "", &a->sweep.steps);
    case REPEATS: return read_repeats(a, text);
    case PROFILE: a->sweep.profile = 1; break;
    default: break;
    }
    return true;
}

/* Returns the words that are no flags, or NULL after a mistake. */
static char **read_flags(struct arguments *a, int count, char **words, unsigned *given)
{
    enum { FIRST_CODE = 256 }; /* above those of letters */
    struct option options[FLAGS + 1] = {{0}};
    for (int f = 0; f < FLAGS; f++)
        options[f] =
            (struct option){flags[f].name + 2, flags[f].value != NULL, NULL, FIRST_CODE + f};
    optind = opterr = 0;
    for (int code; (code = getopt_long(count, words, ":h", options, NULL)) != -1;) {
        const int flag = code == 'h' ? HELP_FLAG : (code < FIRST_CODE ? optopt : code) - FIRST_CODE;
        if (flag < 0)
            refuse(a, "%s: no such flag",
                   optopt ? (char[]){'-', (char)optopt, 0} : words[optind - 1]);
        else if (code == ':')
            refuse(a, "%s: needs a value, %s", flags[flag].name, flags[flag].value);
        else if (code == '?')
            refuse(a, "%s: takes no value", flags[flag].name);
        if (flag < 0 || a->error->status || !apply(a, flag, optarg)) return NULL;
        *given |= 1u << flag;
    }
    return words + (count ? optind : 0);
}

static bool check_command(struct arguments *a, const char *name, unsigned given)
{
    if (!name)
        return refuse(
            a, "give a command, such as `picrom init landau`, and then `picrom run landau.json`");
    while (a->command < HELP && strcmp(commands[a->command].name, name) != 0) a->command++;
    if (a->command == HELP) return refuse(a, "%s: no such command", name);
    if (a->command == PREDICT && !a->second_path)
        return refuse(a, "predict: needs a run's folder, and a CSV file of new members");
    if (a->command == REPORT && (!a->path || a->second_path))
        return refuse(a, "report: needs one folder, which a run has written");
    if (a->command != PREDICT && a->command != INIT && a->second_path)
        return refuse(a, "%s: one case at a time", a->second_path);
    if (a->command != INIT && (*commands[a->command].operands != 0) != (a->path != NULL))
        return refuse(a, a->path ? "%s: takes no case" : "%s: needs a case file", name);
    for (int f = 0; f < FLAGS; f++)
        if (given >> f & 1 && !((unsigned)flags[f].commands >> a->command & 1))
            return refuse(a, "%s: does not go with %s", flags[f].name, name);
    if (!(given >> DEVICE & 1)) return true;
    if (!a->options.backend || strcmp(a->options.backend, "auto") == 0) a->options.backend = "cuda";
    return strcmp(a->options.backend, "cuda") == 0 ||
           refuse(a, "--device: goes with --backend cuda only");
}

bool arguments_read(struct arguments *a, int count, char **words, picrom_error *error)
{
    unsigned given = 0;
    *a = (struct arguments){.error = error};
    char **rest = read_flags(a, count, words, &given);
    if (!rest) return false;
    const char *name = *rest ? *rest++ : NULL;
    if (*rest) a->path = *rest++;
    if (*rest) a->second_path = *rest++;
    if (*rest) return refuse(a, "%s: one case at a time", *rest);
    if (!(given & (1u << HELP_FLAG | 1u << VERSION_FLAG))) return check_command(a, name, given);
    a->command = given >> HELP_FLAG & 1 ? HELP : VERSION;
    return true;
}
