/* muparser reads a formula, and finds its mistakes. Two things that it accepts are refused here,
 * since nobody means what they do: a list, and a chain of comparisons. */
#include "formula.h"

#include "base/text.h"

#include <ctype.h>
#include <muParserDLL.h>
#include <stdlib.h>

static double unchanged(double x) { return x; }
static double sech(double x) { return 1 / cosh(x); }
static double heaviside(double x) { return x > 0 ? 1 : x < 0 ? 0 : x == 0 ? 0.5 : NAN; }

/* muparser lacks these, or computes them less exactly. */
static const struct function {
    const char *name;
    double (*value)(double);
} functions[] = {{"acosh", acosh}, {"asinh", asinh},  {"atanh", atanh},
                 {"ceil", ceil},   {"erf", erf},      {"erfc", erfc},
                 {"floor", floor}, {"gamma", tgamma}, {"heaviside", heaviside},
                 {"log", log},     {"sech", sech},    {0}};

__attribute__((format(printf, 3, 4))) static bool refuse(struct formula_fault *fault, int64_t place,
                                                         const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fault->column = (int)place + 1;
    vsnprintf(fault->problem, sizeof fault->problem, format, arguments);
    va_end(arguments);
    return false;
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
    const char *usage = word_index("t|v|x", name) >= 0
                            ? "only a drive's amplitude and phase may use t, and only a shape v"
                        : word_index("and|or|not|if", name) >= 0
                            ? "write conditions with &&, || and ? :"
                        : strcmp(name, "e") == 0 ? "write exp(x) for e^x"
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

static bool check_meaning(const char *text, struct formula_fault *fault)
{
    /* For each open bracket, the end of the comparison that is under way in it. */
    const char *compared[LONGEST_FORMULA + 1] = {0};
    int depth = 0;
    for (const char *c = text; *c; c++) {
        const int place = (int)(c - text);
        if (*c == ',' && !depth)
            return refuse(fault, place,
                          "a comma only parts a function's arguments; write decimals with a point");
        if (strchr("<>=!", *c)) {
            if (compared[depth])
                return refuse(fault, place,
                              "comparisons cannot be chained; write \"%.*s&&%.*s%.80s\"", place,
                              text, (int)(c - compared[depth]), compared[depth], c);
            c += c[1] == '=';
            compared[depth] = c + 1;
        }
        depth += (*c == '(') - (*c == ')');
        if (strchr("(&|?:,", *c)) compared[depth] = NULL;
    }
    return true;
}

#define SYNTAX                                                             \
    "a formula has * between factors, ^ for powers, ==, !=, && and || in " \
    "conditions, and the functions of docs/plasmas.md, with round brackets"

static bool refuse_syntax(const struct formula *formula, struct formula_fault *fault)
{
    const int64_t length = (int64_t)strlen(formula->text), given = mupGetErrorPos(formula->parser);
    /* The message ends with the place, which it counts from 0. */
    const char *message = mupGetErrorMsg(formula->parser), *place = strstr(message, " found at ");
    if (!place) place = strstr(message, " at ");
    const int64_t end = given < 0 ? length : min64(given, length);
    int64_t name = end;
    while (name && formula->text[end] == '(' && isalpha((unsigned char)formula->text[name - 1]))
        name--;
    if (name < end)
        return refuse(fault, name, "no function is named \"%.*s\"; " SYNTAX, (int)(end - name),
                      formula->text + name);
    return refuse(fault, end, "%.*s; " SYNTAX, place ? (int)(place - message) : 200, message);
}

/* A parameter may be called pi, t or v, and then stands for itself wherever that is plain. */
static bool bind_name(struct formula *formula, const struct design *design, const char *variable,
                      const char *name, struct formula_fault *fault)
{
    const int64_t place = strstr(formula->text, name) - formula->text;
    const bool is_variable = variable && strcmp(name, variable) == 0;
    for (int j = 0; j < design->parameter_count; j++) {
        if (strcmp(design->parameters[j].name, name) != 0) continue;
        formula->parameters |= 1u << j;
        mupDefineVar(formula->parser, name, &formula->values[j]);
        return !is_variable ||
               refuse(
                   fault, place,
                   "\"%s\" is both a parameter and this formula's variable; rename the parameter",
                   name);
    }
    if (is_variable) mupDefineVar(formula->parser, name, &formula->variable);
    if (strcmp(name, "pi") == 0) mupDefineConst(formula->parser, name, M_PI);
    if (is_variable || strcmp(name, "pi") == 0) return true;
    snprintf(fault->unknown, sizeof fault->unknown, "%s", name);
    return refuse(fault, place, "no parameter is named \"%s\"; %s", name,
                  advice_on_unknown(design, name, variable).text);
}

/* Parses the text, and binds each name that muparser finds in it. */
static bool bind_names(struct formula *formula, const struct design *design, const char *variable,
                       struct formula_fault *fault)
{
    const int count = mupGetExprVarNum(formula->parser);
    if (mupError(formula->parser)) return refuse_syntax(formula, fault);
    /* Once pi is a constant, the list is shorter, which leaves the earlier names in their places.
     */
    for (int i = count - 1; i >= 0; i--) {
        const char *name = "";
        mupGetExprVar(formula->parser, (unsigned)i, &name, &(double *){0});
        if (!bind_name(formula, design, variable, name, fault)) return false;
    }
    /* A parameter is often called gamma, and a bracket after it may well mean a product. */
    for (int j = 0; j < design->parameter_count; j++)
        if (strcmp(design->parameters[j].name, "gamma") == 0 && strstr(formula->text, "gamma("))
            return refuse(fault, strstr(formula->text, "gamma(") - formula->text,
                          "\"gamma\" is both a parameter and a function; write * before the "
                          "bracket, or rename the parameter");
    return true;
}

/* muparser's optimiser regroups sums and products, which changes their rounding, and cuts constants
 * to integers before it applies && and ||. It leaves alone what comes from a function. So every
 * number and name is passed through one that changes nothing. */
static bool keep_order(struct formula *formula, struct formula_fault *fault)
{
    struct text wrapped = {0};
    for (char *c = formula->text, *end; *c; c = end) {
        end = c;
        if (isdigit((unsigned char)*c) || *c == '.') strtod(c, &end);
        while (isalnum((unsigned char)*end) || *end == '_') end++;
        const bool is_value = end > c && *end != '(';
        end += end == c;
        text_add(&wrapped, is_value ? "_(%.*s)" : "%.*s", (int)(end - c), c);
    }
    mupDefineFun1(formula->parser, "_", unchanged, false);
    mupSetExpr(formula->parser, text_string(&wrapped));
    mupEval(formula->parser);
    const bool is_sound =
        !wrapped.failed && (!mupError(formula->parser) || refuse_syntax(formula, fault));
    text_free(&wrapped);
    return is_sound;
}

static bool parse(struct formula *formula, const struct design *design, const char *variable,
                  struct formula_fault *fault)
{
    char *text = formula->text;
    mupClearConst(formula->parser);
    mupDefineFun2(formula->parser, "pow", pow, true);
    for (const struct function *own = functions; own->name; own++)
        mupDefineFun1(formula->parser, own->name, own->value, true);
    /* muparser takes no blank between a function and its bracket, so the blanks go after that. */
    for (size_t i = strlen(text); i > 1; i--)
        if (text[i - 1] == '(' && text[i - 2] == ' ') memcpy(text + i - 2, (char[]){'(', ' '}, 2);
    mupSetExpr(formula->parser, text);
    return bind_names(formula, design, variable, fault) && keep_order(formula, fault);
}

struct formula *formula_create(const char *text, const struct design *design, const char *variable,
                               struct formula_fault *fault)
{
    *fault = (struct formula_fault){0};
    if (strlen(text) > LONGEST_FORMULA) {
        refuse(fault, LONGEST_FORMULA, "it is too long from here; shorten it");
        return NULL;
    }
    struct formula *formula = calloc(1, sizeof *formula);
    if (formula) formula->parser = mupCreate(muBASETYPE_FLOAT);
    if (formula && formula->parser) {
        stpcpy(formula->text, text);
        const bool is_sound = parse(formula, design, variable, fault) && check_meaning(text, fault);
        stpcpy(formula->text, text);
        if (is_sound) return formula;
    }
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
