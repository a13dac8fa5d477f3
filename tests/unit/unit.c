#include "tests/unit/unit.h"

#include "common/base/files.h"
#include "common/base/memory.h"

#include <math.h>

void unit_assert_near(double got, double want, double share, const char *what, const char *file, int line) {
    if (fabs(got - want) <= fabs(want) * share)
        return;
    print_error("%s is %.10g, not within %g%% of %.10g\n", what, got, share * 100, want);
    _fail(file, line);
}

int unit_make_folder(void **state) {
    const char *base = getenv("TMPDIR");
    *state = string_format("%s/coldreel-unit-XXXXXX", base ? base : "/tmp");
    return mkdtemp(*state) ? 0 : -1;
}

int unit_remove_folder(void **state) {
    bool removed = files_remove_tree(*state);
    free(*state);
    return removed ? 0 : -1;
}
