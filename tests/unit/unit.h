/* What every unit test includes: cmocka, and a few helpers. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Fails unless `got` is within `share` of `want` (0.01 is one per cent). */
#define assert_near(got, want, share) unit_assert_near(got, want, share, #got, __FILE__, __LINE__)
void unit_assert_near(double got, double want, double share, const char *what, const char *file, int line);

/* A cmocka set-up and tear-down pair: *state is the path of a new, empty folder. */
int unit_make_folder(void **state);
int unit_remove_folder(void **state);
#define unit_test_in_folder(test) cmocka_unit_test_setup_teardown(test, unit_make_folder, unit_remove_folder)
