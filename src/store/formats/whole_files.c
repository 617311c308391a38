/* The table is kept last and removed first. So wherever a run is killed, it is never there without
 * the results. */
#include "whole_files.h"

#include "base/error.h"

void whole_files_keep(const struct folder *folder)
{
    folder_link(folder, RESULTS_FILE, WHOLE_RESULTS);
    folder_link(folder, DIAGNOSTICS_FILE, WHOLE_DIAGNOSTICS);
}

void whole_files_check(const struct folder *folder)
{
    if (folder_writes(folder) && folder_holds(folder, WHOLE_DIAGNOSTICS) &&
        !folder_holds(folder, WHOLE_RESULTS))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: is missing, and the checkpoint needs it; restore it from a copy, or choose "
             "another folder with --out",
             folder_final_path(folder, WHOLE_RESULTS).text);
}

void whole_files_restore(const struct folder *folder)
{
    if (folder_holds(folder, WHOLE_RESULTS)) folder_link(folder, WHOLE_RESULTS, RESULTS_FILE);
    if (folder_holds(folder, WHOLE_DIAGNOSTICS))
        folder_link(folder, WHOLE_DIAGNOSTICS, DIAGNOSTICS_FILE);
    folder_remove(folder, WHOLE_DIAGNOSTICS);
    folder_remove(folder, WHOLE_RESULTS);
}
