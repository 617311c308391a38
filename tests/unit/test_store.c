/* What a stored run keeps for solvers and diagnostics that may come later. */
#include "store/formats/checkpoint.h"
#include "support.h"

static void exchange_on_host(void *data, struct archive *archive)
{
    const struct matrix *m = data;
    archive->exchange(archive, &(struct array){"own", m->data, all_of(m->rows), all_of(m->columns),
                                               m->stride, ELEMENT_REAL, true});
}

TEST(a_checkpoint_has_every_column_of_a_matrix_on_the_host)
{
    struct rig *rig = rig_open(NULL, "nlld", SMALL "model=fom");
    struct folder folder = {0};
    struct matrix written = rows_of(rig_matrix(rig, 5, 4), 0, 3),
                  read = rows_of(rig_matrix(rig, 7, 4), 0, 3);
    for (int i = 0; i < 20; i++) written.data[i] = i + 1;
    folder_open(&folder, scratch_path("host_matrix"), false, rig->context.failure);
    struct saved saved = {&rig->context.settings, &rig->context.problem, exchange_on_host,
                          &written};
    checkpoint_save(&folder, &saved, (struct resume_point){0});
    saved.context = &read;
    checkpoint_load(&folder, &saved);
    folder_remove(&folder, CHECKPOINT_FILE);
    folder_close(&folder);
    assert_near(gap_between(read, written), 0, 0);
    rig_close(rig);
}

TEST(a_run_has_only_the_diagnostics_that_it_lists)
{
    struct rig *rig =
        rig_open(NULL, "nlld", SMALL "model=fom output.field_members=[0] output.velocity_bins=20");
    struct problem problem = rig->context.problem;
    struct columns columns = *problem.columns;
    problem.columns = &columns;
    assert_int_equal(wide_find(&problem, "distribution_electrons"), 1);
    assert_true(
        columns_take(&columns, "field_energy,kinetic_energy,total_energy,momentum,mode,field"));
    assert_int_equal(diagnostic_count(&columns), FIRST_MODE + columns.modes);
    assert_int_equal(wide_layout(&problem).size, problem.discretisation->field_points);
    assert_false(
        columns_take(&columns, "field_energy,kinetic_energy,total_energy,momentum,mode,heat"));
    rig_close(rig);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_checkpoint_has_every_column_of_a_matrix_on_the_host),
        cmocka_unit_test(a_run_has_only_the_diagnostics_that_it_lists),
    };
    return run_program(tests, COUNT(tests), count, words);
}
