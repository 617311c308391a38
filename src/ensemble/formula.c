/* muparser reads the arithmetic. The text is checked here first, since muparser cannot suggest a
 * name, and accepts assignments, lists and chained comparisons with meanings that nobody intends.
 */
#include "formula.h"

#include "base/text.h"

#include <ctype.h>
#include <muParserDLL.h>
#include <stdlib.h>

/* muparser's optimiser regroups sums and products, which changes their rounding, and cuts constants
 * to integers before it applies && and ||. It leaves alone what comes from a function. So every
 * number and name is passed through this one, which a formula cannot name. */
#define SHIELD "_"
static double unchanged(double x) { return x; }

static double sech(double x) { return 1 / cosh(x); }
static double heaviside(double x) { return x > 0 ? 1 : x < 0 ? 0 : x == 0 ? 0.5 : NAN; }

/* Those that have no implementation here are muparser's own, or have two arguments. */
static const struct function {
    const char *name;
    double (*of_one)(double);
} functions[] = {{"abs", NULL},
                 {"acos", NULL},
                 {"acosh", acosh},
                 {"asin", NULL},
                 {"asinh", asinh},
                 {"atan", NULL},
                 {"atan2", NULL},
                 {"atanh", atanh},
                 {"ceil", ceil},
                 {"cos", NULL},
                 {"cosh", NULL},
                 {"erf", erf},
                 {"erfc", erfc},
                 {"exp", NULL},
                 {"floor", floor},
                 {"gamma", tgamma},
                 {"heaviside", heaviside},
                 {"log", log},
                 {"log10", NULL},
                 {"max", NULL},
                 {"min", NULL},
                 {"pow", NULL},
                 {"sech", sech},
                 {"sign", NULL},
                 {"sin", NULL},
                 {"sinh", NULL},
                 {"sqrt", NULL},
                 {"tan", NULL},
                 {"tanh", NULL},
                 {0}};

struct scan {
    struct formula *formula;
    const struct design *design;
    const char *variable;
    struct formula_fault *fault;
    struct text *shielded; /* the text so far, as muparser gets it */
};

__attribute__((format(printf, 3, 4))) static bool refuse(const struct scan *s, const char *at,
                                                         const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    s->fault->column = (int)(at - s->formula->text) + 1;
    vsnprintf(s->fault->problem, sizeof s->fault->problem, format, arguments);
    va_end(arguments);
    return false;
}

static bool is_parameter(const struct design *design, const char *name)
{
    for (int j = 0; j < design->parameter_count; j++)
        if (strcmp(design->parameters[j].name, name) == 0) return true;
    return false;
}

static bool is_function(const char *name)
{
    for (const struct function *known = functions; known->name; known++)
        if (strcmp(known->name, name) == 0) return true;
    return false;
}

static bool check_function(const struct scan *s, const char *at, const char *name)
{
    /* A parameter is often called gamma, and a bracket after it may well mean a product. */
    if (is_parameter(s->design, name) && strcmp(name, "gamma") == 0)
        return refuse(s, at,
                      "\"gamma\" is both a parameter and a function; write * before the bracket, "
                      "or rename the parameter");
    if (is_function(name)) return true;
    if (is_parameter(s->design, name))
        return refuse(s, at, "\"%s\" is a parameter, so write * before the bracket", name);
    struct suggestion nearest = {.word = name};
    for (const struct function *known = functions; known->name; known++)
        suggest(&nearest, known->name, known->name);
    suggest(&nearest, "ln", "log");
    suggest(&nearest, "step", "heaviside");
    return nearest.best
               ? refuse(s, at, "no function is named \"%s\"; did you mean \"%s\"?", name,
                        nearest.best)
               : refuse(s, at, "no function is named \"%s\"; docs/plasmas.md lists them", name);
}

struct advice advice_on_unknown(const struct design *design, const char *name, const char *variable)
{
    struct suggestion nearest = {.word = name};
    struct text names = {0};
    struct advice advice;
    for (int j = 0; j < design->parameter_count; j++) {
        suggest(&nearest, design->parameters[j].name, design->parameters[j].name);
        text_add(&names, "%s%s", j ? ", " : ", which has ", design->parameters[j].name);
    }
    suggest(&nearest, "pi", "pi");
    if (variable) suggest(&nearest, variable, variable);
    const char *usage =
        word_index("t|v|x", name) >= 0
            ? "only a drive's amplitude and phase may use t, and only a shape v"
        : word_index("and|or|not|if", name) >= 0 ? "write conditions with &&, || and ? :"
        : strcmp(name, "e") == 0                 ? "write exp(x) for e^x"
        : is_function(name) ? "a function takes its argument in brackets, as in sin(x)^2"
                            : NULL;
    if (usage)
        snprintf(advice.text, sizeof advice.text, "%s", usage);
    else if (nearest.best)
        snprintf(advice.text, sizeof advice.text, "did you mean \"%s\"?", nearest.best);
    else
        snprintf(advice.text, sizeof advice.text, "add it to \"parameters\"%s",
                 text_string(&names));
    text_free(&names);
    return advice;
}

/* A parameter may be called pi, t or v, since such cases are older than formulas. */
static bool bind_name(const struct scan *s, const char *at, const char *name)
{
    struct formula *formula = s->formula;
    const bool is_variable = s->variable && strcmp(name, s->variable) == 0;
    for (int j = 0; j < s->design->parameter_count; j++) {
        if (strcmp(s->design->parameters[j].name, name) != 0) continue;
        if (is_variable)
            return refuse(
                s, at,
                "\"%s\" is both a parameter and this formula's variable; rename the parameter",
                name);
        formula->parameters |= 1u << j;
        mupDefineVar(formula->parser, name, &formula->values[j]);
        return true;
    }
    if (is_variable) mupDefineVar(formula->parser, name, &formula->variable);
    if (strcmp(name, "pi") == 0) mupDefineConst(formula->parser, name, M_PI);
    if (is_variable || strcmp(name, "pi") == 0) return true;
    snprintf(s->fault->unknown, sizeof s->fault->unknown, "%s", name);
    return refuse(s, at, "no parameter is named \"%s\"; %s", name,
                  advice_on_unknown(s->design, name, s->variable).text);
}

/* These three check a piece of the text, and return its end; NULL if it is refused. */

static const char *scan_name(const struct scan *s, const char *start)
{
    const char *end = start;
    while (isalnum((unsigned char)*end) || *end == '_') end++;
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)(end - start), start);
    const bool is_called = end[strspn(end, " ")] == '(';
    text_add(s->shielded, is_called ? "%s" : SHIELD "(%s)", name);
    const bool sound =
        end - start > 64
            ? refuse(s, start, "a name in a formula has 64 letters at most; shorten it")
        : is_called ? check_function(s, start, name)
                    : bind_name(s, start, name);
    return sound ? end : NULL;
}

static const char *scan_number(const struct scan *s, const char *start)
{
    char *end;
    strtod(start, &end);
    text_add(s->shielded, SHIELD "(%.*s)", (int)(end - start), start);
    if (!isalpha((unsigned char)*end) && *end != '(') return end;
    refuse(s, end, "write * between two factors");
    return NULL;
}

/* The brackets that are open. Each level has the end of its last comparison, or NULL if a
 * condition has begun since. */
struct nesting {
    int depth;
    const char *open[LONGEST_FORMULA], *compared[LONGEST_FORMULA + 1];
};

static const char *fault_of_sign(const char *c, int depth)
{
    if (strncmp(c, "**", 2) == 0) return "write ^ for a power";
    if (*c == ',' && !depth)
        return "a comma only parts a function's arguments; write decimals with a point";
    if (*c == ')' && !depth) return "this bracket closes nothing; remove it";
    if (*c == '&') return "write && for \"and\"";
    if (*c == '|') return "write || for \"or\", and abs(x) for a size";
    if (*c == '=') return "a single = has no meaning in a formula; compare with ==, <= or >=";
    if (strchr(" +-*/^(),<>?:", *c)) return NULL;
    return "this character has no meaning in a formula; write it with + - * / ^, round brackets "
           "and plain letters, such as pi";
}

static const char *scan_sign(const struct scan *s, const char *c, struct nesting *n)
{
    const bool is_pair = (strchr("<>=!", *c) && c[1] == '=') || (strchr("&|", *c) && c[1] == *c);
    const char *end = c + 1 + is_pair, *fault = is_pair ? NULL : fault_of_sign(c, n->depth),
               *middle = n->compared[n->depth];
    if (fault) {
        refuse(s, c, "%s", fault);
        return NULL;
    }
    if (strchr("<>=!", *c) && middle) {
        refuse(s, c, "comparisons cannot be chained; write \"%.*s&&%.*s%.80s\"",
               (int)min64(c - s->formula->text, 120), c - min64(c - s->formula->text, 120),
               (int)min64(c - middle, 80), middle, c);
        return NULL;
    }
    if (*c == '(') n->open[n->depth++] = c;
    if (*c == ')') n->depth--;
    if (strchr("<>=!", *c)) n->compared[n->depth] = end;
    if (strchr("(&|?:,", *c)) n->compared[n->depth] = NULL;
    text_add(s->shielded, "%.*s", (int)(end - c), c);
    return end;
}

static bool scan_text(const struct scan *s)
{
    struct nesting nesting = {0};
    const char *c = s->formula->text;
    while (c && *c) {
        if (isdigit((unsigned char)*c) || (*c == '.' && isdigit((unsigned char)c[1])))
            c = scan_number(s, c);
        else if (isalpha((unsigned char)*c) || *c == '_')
            c = scan_name(s, c);
        else
            c = scan_sign(s, c, &nesting);
    }
    return c && (!nesting.depth || refuse(s, nesting.open[nesting.depth - 1],
                                          "this bracket is never closed; close it"));
}

/* muparser takes no blank between a function and its bracket, so the blanks go after that. */
static bool compiles(void *parser, char *text)
{
    for (size_t i = strlen(text); i > 1; i--)
        if (text[i - 1] == '(' && text[i - 2] == ' ') memcpy(text + i - 2, (char[]){'(', ' '}, 2);
    mupSetExpr(parser, text);
    mupEval(parser);
    return !mupError(parser);
}

/* The user's own text is tried first, since the places of its mistakes are wanted. */
static bool parse(const struct scan *s)
{
    /* These are muparser's codes, which its C header lacks. */
    enum { TOO_MANY_ARGUMENTS = 14, TOO_FEW_ARGUMENTS = 15 };
    struct formula *formula = s->formula;
    const int length = (int)strlen(formula->text);
    char text[sizeof formula->text];
    memcpy(text, formula->text, sizeof text);
    if (s->shielded->failed) return false;
    char *shielded = s->shielded->data ? s->shielded->data : text;
    if (compiles(formula->parser, text) && compiles(formula->parser, shielded)) return true;
    const int code = mupGetErrorCode(formula->parser), place = mupGetErrorPos(formula->parser);
    return refuse(s, formula->text + (place < 0 ? length : min64(place, length)),
                  code == TOO_MANY_ARGUMENTS || code == TOO_FEW_ARGUMENTS
                      ? "a function has the wrong number of arguments; mend that"
                      : "a value or an operator is missing here or just before; mend that");
}

static void define_functions(void *parser)
{
    mupClearConst(parser);
    mupDefineFun1(parser, SHIELD, unchanged, false);
    mupDefineFun2(parser, "pow", pow, true);
    for (const struct function *own = functions; own->name; own++)
        if (own->of_one) mupDefineFun1(parser, own->name, own->of_one, true);
}

struct formula *formula_create(const char *text, const struct design *design, const char *variable,
                               struct formula_fault *fault)
{
    struct formula *formula = calloc(1, sizeof *formula);
    struct text shielded = {0};
    const struct scan scan = {formula, design, variable, fault, &shielded};
    bool sound = false;
    *fault = (struct formula_fault){0};
    if (formula) formula->parser = mupCreate(muBASETYPE_FLOAT);
    if (formula && formula->parser) {
        define_functions(formula->parser);
        if (snprintf(formula->text, sizeof formula->text, "%s", text) > LONGEST_FORMULA)
            refuse(&scan, formula->text + LONGEST_FORMULA, "it is too long from here; shorten it");
        else
            sound = scan_text(&scan) && parse(&scan);
    }
    text_free(&shielded);
    if (sound) return formula;
    formula_destroy(formula);
    return NULL;
}

double formula_value(struct formula *formula, const double *values, double variable)
{
    for (int j = 0; formula->parameters >> j; j++) formula->values[j] = values[j];
    formula->variable = variable;
    return mupEval(formula->parser);
}

void formula_destroy(struct formula *formula)
{
    for (struct formula *next; formula; formula = next) {
        next = formula->next;
        if (formula->parser) mupRelease(formula->parser);
        free(formula);
    }
}
