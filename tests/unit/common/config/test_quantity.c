#include "common/base/memory.h"
#include "common/config/quantity.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

TEST(reads_what_people_write) {
    static const struct {
        const char *text;
        quantity_kind_t kind;
        double value;
    } cases[] = {
        {"0.05", QUANTITY_NUMBER, 0.05},        {" 1e3 ", QUANTITY_COUNT, 1000},
        {"90min", QUANTITY_SECONDS, 5400},      {"16 ms", QUANTITY_SECONDS, 0.016},
        {"1h 30m", QUANTITY_SECONDS, 5400},     {"2 Hours", QUANTITY_SECONDS, 7200},
        {"200GB", QUANTITY_BYTES, 200e9},       {"10 gb", QUANTITY_BYTES, 10e9},
        {"10\xc2\xa0GB", QUANTITY_BYTES, 10e9}, {"64MiB", QUANTITY_BYTES, 64 << 20},
        {"64MIB", QUANTITY_BYTES, 64 << 20},    {"512 bytes", QUANTITY_BYTES, 512},
        {"40MB/s", QUANTITY_BYTES_PER_S, 40e6}, {"40Mb/s", QUANTITY_BYTES_PER_S, 5e6},
        {"40 Mbps", QUANTITY_BYTES_PER_S, 5e6}, {"40 mbit/s", QUANTITY_BYTES_PER_S, 5e6},
        {"800kb/s", QUANTITY_BYTES_PER_S, 1e5}, {"3.6GB/h", QUANTITY_BYTES_PER_S, 1e6},
        {"36/h", QUANTITY_PER_S, 0.01},         {"6 per minute", QUANTITY_PER_S, 0.1},
        {"5 %", QUANTITY_FRACTION, 0.05},       {"0.05", QUANTITY_FRACTION, 0.05},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value = -1;
        failure_t why;
        if (!quantity_parse(cases[i].text, cases[i].kind, &value, &why))
            fail_msg("%s", why.text);
        assert_near(value, cases[i].value, 1e-12);
    }
}

TEST(refuses_with_the_cause) {
    static const struct {
        const char *text;
        quantity_kind_t kind;
        const char *cause;
    } cases[] = {
        {"", QUANTITY_NUMBER, "is not a number"},
        {"nan", QUANTITY_NUMBER, "is not a number"},
        {"0x10", QUANTITY_NUMBER, "is not a number"},
        {"1e999", QUANTITY_NUMBER, "too large"},
        {"1.5", QUANTITY_COUNT, "whole"},
        {"90", QUANTITY_SECONDS, "no unit"},
        {"1h30", QUANTITY_SECONDS, "unknown unit"},
        {"-1GB", QUANTITY_BYTES, "negative"},
        {"1,5GB", QUANTITY_BYTES, "comma"},
        {"10GG", QUANTITY_BYTES, "unknown unit"},
        {"10Gb", QUANTITY_BYTES, "bits"},
        {"1e9PB", QUANTITY_BYTES, "too large"},
        {"40mb/s", QUANTITY_BYTES_PER_S, "bits or bytes"},
        {"40MBPS", QUANTITY_BYTES_PER_S, "bits or bytes"},
        {"40MB", QUANTITY_BYTES_PER_S, "unknown unit"},
        {"20", QUANTITY_PER_S, "no unit"},
        {"5", QUANTITY_FRACTION, "write 5%"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value = 0;
        failure_t why = {"accepted"};
        if (quantity_parse(cases[i].text, cases[i].kind, &value, &why) || !strstr(why.text, cases[i].cause))
            fail_msg("%s: %s", cases[i].text, why.text);
    }
}

TEST(reads_back_what_it_formats) {
    assert_string_equal(quantity_format(12.64e6, QUANTITY_BYTES_PER_S).text, "12.64 MB/s");
    for (quantity_kind_t kind = QUANTITY_SECONDS; kind <= QUANTITY_FRACTION; kind++)
        for (int step = 0; step < 200; step++) {
            double value = (kind == QUANTITY_BYTES ? 1000 : 1e-5) * pow(1.15, step), back = 0;
            assert_true(quantity_parse(quantity_format(value, kind).text, kind, &back, NULL));
            assert_near(back, value, 1e-3);
        }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_what_people_write),
        cmocka_unit_test(refuses_with_the_cause),
        cmocka_unit_test(reads_back_what_it_formats),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
