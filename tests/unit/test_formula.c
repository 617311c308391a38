/* Formulas of the parameters. */
#include "ensemble/formula.h"
#include "support.h"

static const struct design design = {
    .parameters = {{.name = "mu"}, {.name = "Ti"}, {.name = "max"}}, .parameter_count = 3};

TEST(formulas_mean_what_a_physicist_means)
{
    const struct {
        const char *text;
        double value;
    } cases[] = {{"sqrt(Ti / mu)", 0.2},
                 {"-t^2", -9},
                 {"2^t^2", 512},
                 {"exp(-(t - 1)^2 / 4)", exp(-1)},
                 {"1 / 2 * t", 1.5},
                 {"2 * pi", 2 * M_PI},
                 {"log(10) + ln(10) + log2(8)", 2 * M_LN10 + 3},
                 {"mu * pi + Ti * t", 25 * M_PI + 3},
                 {"max(max, 1e-3)", 7},
                 {"t < 2 ? 1 : t >= 3", 1},
                 {"sin (pi / 6)", 0.5},
                 {"t * (mu - 1)", 72},
                 {"(1 + t^2 / 3)^-3", 1 / 64.0},
                 {"erf(1)", erf(1)},
                 {"floor(-.5)", -1},
                 {"t > 1 && t < 4", 1},
                 {"1 - t - 1", -3},
                 {"t / 2 / 3", 0.5},
                 {"sqrt((Ti * 0.1 - 0.1) / 7)", 0},
                 {"sqrt((t - 3) / 7.1 + (t - 3) * 0.3)", 0},
                 {"0.5 && 1", 1},
                 {"0 || 0.25", 1},
                 {"(1 < t) < 2", 1},
                 {"pow(t, 2) + gamma(5)", 33},
                 {"erfc(1)", erfc(1)},
                 {"sech(t)", 1 / cosh(3)},
                 {"heaviside(t - 3) + 2 * heaviside(t) + heaviside(-t)", 2.5}};
    for (int i = 0; i < COUNT(cases); i++) {
        struct formula_fault fault;
        struct formula *formula = formula_create(cases[i].text, &design, "t", &fault);
        if (!formula) stop_test("%s: %s\n", cases[i].text, fault.problem);
        assert_close(formula_value(formula, (double[]){25, 1, 7}, 3), cases[i].value, 1e-15);
        formula_destroy(formula);
    }
}

TEST(a_mistake_is_shown_at_its_column)
{
    const struct {
        const char *text;
        int column;
        const char *problem;
    } cases[] = {{"sqrt(Ti / mo)", 11, "did you mean \"mu\""},
                 {"1 + cot(2)", 5, "no function is named \"cot\""},
                 {"mu**2", 4, "^ for powers"},
                 {"2mu", 2, "* between factors"},
                 {"mu(1 + Ti)", 1, "* between factors"},
                 {"0,5 * mu", 2, "with a point"},
                 {"mu = 2", 7, "=="},
                 {"2 * (1 + (mu)", 14, "Missing parenthesis"},
                 {"mu)", 3, "Unexpected parenthesis"},
                 {"2 * t", 5, "only a drive"},
                 {"mu +", 5, "end of expression"},
                 {"mu Ti", 4, "* between factors"},
                 {"mu <> 3", 5, "!="},
                 {"", 1, "empty"},
                 {"sin(1, 2)", 9, "Too many parameters"},
                 {"2 × mu", 3, "* between factors"},
                 {"2 * (5 < mu <= 10)", 13, "write \"2 * (5 < mu && mu <= 10)\""},
                 {"mu == Ti == 1", 10, "chained"},
                 {"mu > 1 & Ti > 1", 8, "&&"},
                 {"1 + alfa", 5, "which has mu, Ti, max"},
                 {"sin^2(mu)", 6, "round brackets"},
                 {"e^mu", 1, "exp(x)"}};
    for (int i = 0; i < COUNT(cases); i++) {
        struct formula_fault fault;
        assert_null(formula_create(cases[i].text, &design, NULL, &fault));
        if (fault.column != cases[i].column || !strstr(fault.problem, cases[i].problem))
            stop_test("%s: column %d: %s\n", cases[i].text, fault.column, fault.problem);
    }
}

TEST(a_parameter_named_gamma_is_not_taken_for_the_function)
{
    const struct design with_gamma = {.parameters = {{.name = "gamma"}}, .parameter_count = 1};
    struct formula_fault fault;
    assert_null(formula_create("gamma(1 + 2)", &with_gamma, NULL, &fault));
    assert_non_null(strstr(fault.problem, "write *"));
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formulas_mean_what_a_physicist_means),
        cmocka_unit_test(a_mistake_is_shown_at_its_column),
        cmocka_unit_test(a_parameter_named_gamma_is_not_taken_for_the_function),
    };
    return run_program(tests, COUNT(tests), count, words);
}
