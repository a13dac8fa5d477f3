#include "common/config/quantity.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_QUANTITY = 64 };

static const char *const examples[] = {
    [QUANTITY_NUMBER] = "a number, such as 0.05",
    [QUANTITY_COUNT] = "a whole number, such as 4",
    [QUANTITY_SECONDS] = "a time, such as 16ms, 10s, 90min, 2h or 7d",
    [QUANTITY_BYTES] = "a size, such as 64MiB or 200GB",
    [QUANTITY_BYTES_PER_S] = "a rate, such as 40MB/s (bytes) or 1.5Mb/s (bits)",
    [QUANTITY_PER_S] = "a frequency, such as 20/h or 0.5/min",
    [QUANTITY_FRACTION] = "a share, such as 5% or 0.05",
};

/* Whether the `length` characters at `word` are one of the space-separated `spellings`, in any case. */
static bool is_one_of(const char *word, size_t length, const char *spellings) {
    while (*spellings) {
        size_t own = strcspn(spellings, " ");
        if (own == length && strncasecmp(word, spellings, length) == 0)
            return true;
        spellings += own + (spellings[own] == ' ');
    }
    return false;
}

/* The length of a unit of time in seconds, or 0. */
static double time_unit_s(const char *word, size_t length) {
    static const struct {
        const char *spellings;
        double seconds;
    } units[] = {
        {"us \xc2\xb5s usec", 1e-6},        {"ms msec millisecond milliseconds", 1e-3},
        {"s sec secs second seconds", 1},   {"m min mins minute minutes", 60},
        {"h hr hrs hour hours", 3600},      {"d day days", 86400},
        {"w week weeks", 7 * 86400},        {"month months", 30 * 86400},
        {"y yr year years", 365 * 86400.0},
    };
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (is_one_of(word, length, units[i].spellings))
            return units[i].seconds;
    return 0;
}

/* Reads a plain decimal number (no hexadecimal, "inf" or "nan") and gives what follows it, or NULL. */
static const char *read_number(const char *text, double *value) {
    char *end = NULL;
    *value = strtod(text, &end);
    size_t length = (size_t)(end - text);
    return length > 0 && strspn(text, "0123456789.eE+-") >= length ? end : NULL;
}

/* `unit` is "min", or goes on to further terms, as in "h30min". */
static bool scale_time(const char *unit, double *value) {
    double total_s = 0, amount = *value, previous_s = INFINITY;
    for (;;) {
        size_t length = strcspn(unit, "0123456789");
        double unit_s = time_unit_s(unit, length);
        if (unit_s == 0 || unit_s >= previous_s)
            return false;
        total_s += amount * unit_s;
        previous_s = unit_s;
        if (!unit[length])
            break;
        unit = read_number(unit + length, &amount);
        if (!unit)
            return false;
    }
    *value = total_s;
    return true;
}

typedef enum { DATA_UNKNOWN, DATA_BYTES, DATA_BITS, DATA_BARE_SMALL_B, DATA_BARE_CAPITAL_B } data_word_t;

/* Splits a unit such as "MiB" into its multiplier and its word for bytes or bits. */
static data_word_t read_data_unit(const char *unit, size_t length, double *multiplier) {
    static const char prefixes[] = "kmgtp";
    const char *prefix = length > 1 ? strchr(prefixes, tolower((unsigned char)*unit)) : NULL;
    *multiplier = 1;
    if (prefix) {
        size_t used = tolower((unsigned char)unit[1]) == 'i' ? 2 : 1;
        *multiplier = pow(used == 2 ? 1024 : 1000, (double)(prefix - prefixes + 1));
        unit += used;
        length -= used;
    }
    if (is_one_of(unit, length, "byte bytes"))
        return DATA_BYTES;
    if (is_one_of(unit, length, "bit bits"))
        return DATA_BITS;
    if (is_one_of(unit, length, "b"))
        return *unit == 'b' ? DATA_BARE_SMALL_B : DATA_BARE_CAPITAL_B;
    return DATA_UNKNOWN;
}

static bool refuse_unit(const char *text, const char *unit, quantity_kind_t kind, failure_t *why) {
    if (!*unit)
        return failure_set(why, "'%s' has no unit: give %s", text, examples[kind]);
    return failure_set(why, "'%s' has an unknown unit, '%s': give %s", text, unit, examples[kind]);
}

/* Nobody sizes a disk in bits, so "10 gb" is bytes; but "10Gb" says bits, and is not taken for bytes. */
static bool scale_size(const char *text, const char *unit, double *value, failure_t *why) {
    double multiplier = 1;
    data_word_t word = read_data_unit(unit, strlen(unit), &multiplier);
    if (word == DATA_UNKNOWN)
        return refuse_unit(text, unit, QUANTITY_BYTES, why);
    if (word == DATA_BITS || (word == DATA_BARE_SMALL_B && isupper((unsigned char)*unit)))
        return failure_set(why, "'%s' is in bits (a small b), but a size is in bytes: write MB, GB or TB",
                           text);
    *value *= multiplier;
    return true;
}

/* The case of the B counts only where the rest shows that the writer minded case: "mb/s" and "MB/S" do not.
 */
static bool scale_rate(const char *text, const char *unit, double *value, failure_t *why) {
    size_t length = strcspn(unit, "/");
    double period_s = 1, multiplier = 1;
    if (unit[length])
        period_s = time_unit_s(unit + length + 1, strlen(unit + length + 1));
    else if (string_ends_with_any_case(unit, "ps"))
        length -= 2;
    else
        period_s = 0;
    data_word_t word = read_data_unit(unit, length, &multiplier);
    if (word == DATA_UNKNOWN || period_s == 0)
        return refuse_unit(text, unit, QUANTITY_BYTES_PER_S, why);
    bool all_small = word == DATA_BARE_SMALL_B && strchr("mgtp", *unit);
    bool all_capital = word == DATA_BARE_CAPITAL_B && isupper((unsigned char)unit[strlen(unit) - 1]);
    if (all_small || all_capital)
        return failure_set(why, "'%s' could be bits or bytes, which differ 8 times: write %s", text,
                           "MB/s for megabytes or Mb/s for megabits a second");
    *value *= multiplier / period_s / (word == DATA_BITS || word == DATA_BARE_SMALL_B ? 8 : 1);
    return true;
}

static bool scale_frequency(const char *unit, double *value) {
    size_t skipped = *unit == '/' ? 1 : strncasecmp(unit, "per", 3) == 0 ? 3 : 0;
    double period_s = skipped ? time_unit_s(unit + skipped, strlen(unit + skipped)) : 0;
    if (period_s > 0)
        *value /= period_s;
    return period_s > 0;
}

static bool scale_fraction(const char *text, const char *unit, double *value, failure_t *why) {
    if (strcmp(unit, "%") == 0)
        *value /= 100;
    else if (*unit)
        return refuse_unit(text, unit, QUANTITY_FRACTION, why);
    else if (*value > 1)
        return failure_set(why, "'%s' is more than the whole: for a percentage write %g%%", text, *value);
    return true;
}

static bool scale(const char *text, const char *unit, quantity_kind_t kind, double *value, failure_t *why) {
    if (!*unit && *value == 0)
        return true;
    switch (kind) {
    case QUANTITY_NUMBER:
    case QUANTITY_COUNT:
        if (*unit || (kind == QUANTITY_COUNT && *value != floor(*value)))
            return failure_set(why, "'%s' is not %s", text, examples[kind]);
        return true;
    case QUANTITY_SECONDS:
        return scale_time(unit, value) || refuse_unit(text, unit, kind, why);
    case QUANTITY_BYTES:
        return scale_size(text, unit, value, why);
    case QUANTITY_BYTES_PER_S:
        return scale_rate(text, unit, value, why);
    case QUANTITY_PER_S:
        return scale_frequency(unit, value) || refuse_unit(text, unit, kind, why);
    case QUANTITY_FRACTION:
        return scale_fraction(text, unit, value, why);
    }
    return false;
}

/* Skips blanks, among them the no-break and thin spaces that word processors put before a unit. */
static const char *skip_blanks(const char *text) {
    for (;;) {
        if (isspace((unsigned char)*text))
            text++;
        else if (string_starts_with(text, "\xc2\xa0"))
            text += 2;
        else if (string_starts_with(text, "\xe2\x80\xaf") || string_starts_with(text, "\xe2\x80\x89"))
            text += 3;
        else
            return text;
    }
}

bool quantity_parse(const char *text, quantity_kind_t kind, double *value, failure_t *why) {
    if (strlen(text) > LONGEST_QUANTITY)
        return failure_set(why, "'%.20s...' is too long to be %s", text, examples[kind]);
    double amount = 0;
    const char *rest = read_number(skip_blanks(text), &amount);
    if (!rest)
        return failure_set(why, "'%s' is not %s", text, examples[kind]);
    if (amount < 0)
        return failure_set(why, "'%s' is negative: give %s", text, examples[kind]);
    if (*rest == ',' && isdigit((unsigned char)rest[1]))
        return failure_set(why, "'%s' has a comma: write decimals with a point and thousands with no mark",
                           text);

    char unit[LONGEST_QUANTITY + 1];
    size_t length = 0;
    for (rest = skip_blanks(rest); *rest; rest = skip_blanks(rest + 1))
        unit[length++] = *rest;
    unit[length] = '\0';
    if (!scale(text, unit, kind, &amount, why))
        return false;
    bool is_whole = kind == QUANTITY_BYTES || kind == QUANTITY_COUNT;
    if (!isfinite(amount) || (is_whole && amount >= 0x1p63))
        return failure_set(why, "'%s' is too large", text);
    *value = fabs(kind == QUANTITY_BYTES ? round(amount) : amount); /* no negative zero */
    return true;
}

static quantity_text_t format_figures(double value, const char *unit, const char *suffix) {
    quantity_text_t out;
    bool is_long = fabs(value) >= 9999.5 && fabs(value) < 1e15;
    snprintf(out.text, sizeof out.text, is_long ? "%.0f%s%s" : "%.4g%s%s", value, unit, suffix);
    return out;
}

static quantity_text_t format_bytes(double bytes, const char *suffix) {
    static const char *const units[] = {" B", " kB", " MB", " GB", " TB", " PB"};
    size_t unit = 0;
    for (; unit + 1 < COUNT_OF(units) && fabs(bytes) >= 999.95; unit++)
        bytes /= 1000;
    return format_figures(bytes, units[unit], suffix);
}

static quantity_text_t format_time(double seconds) {
    double size_s = fabs(seconds);
    if (size_s > 0 && size_s < 1)
        return format_figures(seconds * 1000, " ms", "");
    if (size_s < 60)
        return format_figures(seconds, " s", "");
    if (size_s < 2 * 3600)
        return format_figures(seconds / 60, " min", "");
    if (size_s < 2 * 86400)
        return format_figures(seconds / 3600, " h", "");
    return format_figures(seconds / 86400, " d", "");
}

quantity_text_t quantity_format(double value, quantity_kind_t kind) {
    switch (kind) {
    case QUANTITY_SECONDS:
        return format_time(value);
    case QUANTITY_BYTES:
        return format_bytes(value, "");
    case QUANTITY_BYTES_PER_S:
        return format_bytes(value, "/s");
    case QUANTITY_PER_S:
        return format_figures(value * 3600, "/h", "");
    case QUANTITY_FRACTION:
        return format_figures(value * 100, "%", "");
    default:
        return format_figures(value, "", "");
    }
}
