#include "common/base/memory.h"
#include "common/base/rng.h"
#include "coordinator/cli/csv.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

enum { NAME, COUNT, LENGTH };

static const csv_column_t columns[] = {
    [NAME] = {.names = "name|file name", .required = true},
    [COUNT] = {"count", true, true, QUANTITY_COUNT},
    [LENGTH] = {"length", false, true, QUANTITY_SECONDS},
};

/* Reads the first row's numbers. */
static bool read_first(const char *text, const char *decimal, double *count, double *length_s,
                       failure_t *why) {
    csv_t *csv =
        csv_parse(text, strlen(text), columns, COUNT_OF(columns), &(csv_options_t){.decimal = decimal}, why);
    bool good = csv && csv_quantity(csv, 0, COUNT, QUANTITY_COUNT, count, why) &&
                csv_quantity(csv, 0, LENGTH, QUANTITY_SECONDS, length_s, why);
    csv_free(csv);
    return good;
}

TEST(every_spelling_gives_the_same_numbers) {
    static const char *const texts[] = {
        "name,count,length\na,1234,90.5min",
        "\xef\xbb\xbfNAME;Count;Length\r\na;1.234;90,5 min\r\n",
        "sep=;\nOur archive, by name;;\n\n;;\nLength (min);File_Name;COUNT;\n;;\n90,5;a;1\u00a0234;\n",
        "name\tcount\tlength_s\r a \t1'234\t5 430\r",
        "name|note|count|Length [h:mm:ss]\na|x,y|1234.00|1:30:30\n",
        "\"name\", \"count\", \"length in min\"\n\"a, \"\"b\"\"\nc\", \"1,234\", =\"90.5\"\n",
        "name,count,length (m:ss)\nname,count,length (m:ss)\na,1.234E+03,90:30\n",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        double count = 0, length_s = 0;
        failure_t why;
        if (!read_first(texts[i], NULL, &count, &length_s, &why))
            fail_msg("%zu: %s", i, why.text);
        assert_near(count, 1234, 0);
        assert_near(length_s, 5430, 0);
    }
}

TEST(what_is_unclear_is_refused_with_its_cause) {
    static const char *const cases[][2] = {
        {"", "empty"},
        {"PK\3\4", "workbook"},
        {"a,1,90min\n", "no header row"},
        {"\nname,length\na,90min\n", "line 2: the header has no column named count"},
        {"name,count,Count\na,1,2\n", "more than one column named count"},
        {"name,count,length\na,1,90,5min\n", "line 2: 4 cells under a header of 3"},
        {"name,count,length\n\"a,1,90min\nb,2,9min\n", "line 2: a quoted cell"},
        {"name,count,length\n\"", "line 2: a quoted cell"},
        {"name;count;length\na;1;1,500 h\n", "line 2: length: the mark in '1,500 h'"},
        {"name,count,length\na,1.500,1h\n", "--decimal"},
        {"name;count;length\na;1.500;1.5h\n", "--decimal"},
        {"name,count,length\na,1,1:30\n", "h:mm or m:ss"},
        {"name,count,length\na,1,90\n", "put the unit in the header"},
        {"name,count,length (reels)\na,1,90\n", "reels"},
        {"name;count;length\na;1 2;1h\n", "'1 2' is not a number"},
        {"name,count,length\na,,1h\n", "count: the cell is empty"},
        {"name,count,length\na,-1,1h\n", "negative"},
        {"name,count,length\n\xe9,1,1h\n", "--encoding"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double count, length_s;
        failure_t why;
        assert_false(read_first(cases[i][0], NULL, &count, &length_s, &why));
        if (!strstr(why.text, cases[i][1]))
            fail_msg("%zu: %s", i, why.text);
    }
}

TEST(the_decimal_mark_comes_from_the_flag_or_from_other_rows) {
    double count = 0, length_s = 0;
    failure_t why;
    assert_true(read_first("name;count;length\na;1;1,500 s\n", "comma", &count, &length_s, &why) &&
                length_s == 1.5);
    assert_true(read_first("name;count;length\na;1;1,500 s\n", "point", &count, &length_s, &why) &&
                length_s == 1500);
    assert_true(read_first("name;count;length\na;1;1,500 s\nb;1;2,5 s\n", NULL, &count, &length_s, &why) &&
                length_s == 1.5);
    assert_false(read_first("name;count;length\na;1;1,5 s\n", "point", &count, &length_s, &why));
}

TEST(cells_keep_their_text_and_their_lines) {
    static const char text[] = "name,count\n\n\"a, \"\"b\"\"\nc\",1\n12\" mix,2\n";
    csv_t *csv = csv_parse(text, strlen(text), columns, COUNT_OF(columns), NULL, NULL);
    assert_int_equal(csv_row_count(csv), 2);
    assert_string_equal(csv_text(csv, 0, NAME), "a, \"b\"\nc");
    assert_string_equal(csv_text(csv, 1, NAME), "12\" mix");
    assert_int_equal(csv_line(csv, 1), 5);
    assert_false(csv_has_column(csv, LENGTH));
    csv_free(csv);
}

TEST(random_text_gives_numbers_or_a_cause) {
    static const char letters[] = "0123456789,,,;..::\"\"\n\n =eh\xc2\xa0";
    rng_t rng = {37};
    for (int round = 0; round < 3000; round++) {
        char text[48] = "name,count,length\n";
        for (size_t i = strlen(text), end = i + rng_below(&rng, 29); i < end; i++)
            text[i] = letters[rng_below(&rng, sizeof letters - 1)];
        failure_t why = {""};
        csv_t *csv = csv_parse(text, strlen(text), columns, COUNT_OF(columns), NULL, &why);
        assert_true(csv || why.text[0]);
        for (size_t row = 0; csv && row < csv_row_count(csv); row++) {
            double value = 0;
            assert_true(csv_quantity(csv, row, COUNT, QUANTITY_SECONDS, &value, &why)
                            ? isfinite(value) && value >= 0
                            : strncmp(why.text, "line ", 5) == 0);
        }
        csv_free(csv);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_numbers),
        cmocka_unit_test(what_is_unclear_is_refused_with_its_cause),
        cmocka_unit_test(the_decimal_mark_comes_from_the_flag_or_from_other_rows),
        cmocka_unit_test(cells_keep_their_text_and_their_lines),
        cmocka_unit_test(random_text_gives_numbers_or_a_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
