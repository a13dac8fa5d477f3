#include "common/http/date.h"

#include "common/base/memory.h"

#include <string.h>
#include <time.h>

static const char months[] = "JanFebMarAprMayJunJulAugSepOctNovDec";
static const int64_t last_s = 253402300799;

static void put_digits(char *at, int count, int value) {
    for (; count-- > 0; value /= 10)
        at[count] = (char)('0' + value % 10);
}

/* Counts in 400-year eras from 1 March 0000. gmtime_r would take a lock that all threads share. */
static void split_days(int days, int *year, int *month, int *day) {
    int shifted = days + 719468, of_era = shifted % 146097;
    int year_of_era = (of_era - of_era / 1460 + of_era / 36524 - of_era / 146096) / 365;
    int of_year = of_era - (365 * year_of_era + year_of_era / 4 - year_of_era / 100);
    int from_march = (5 * of_year + 2) / 153;
    *day = of_year - (153 * from_march + 2) / 5 + 1;
    *month = (from_march + 2) % 12;
    *year = shifted / 146097 * 400 + year_of_era + (*month < 2);
}

void http_date_format(int64_t time_s, char text[HTTP_DATE_BYTES]) {
    static const char weekdays[] = "ThuFriSatSunMonTueWed";
    time_s = MIN(MAX(time_s, 0), last_s);
    int days = (int)(time_s / 86400), of_day_s = (int)(time_s % 86400), year, month, day;
    split_days(days, &year, &month, &day);
    memcpy(text, "Www, DD Mmm YYYY hh:mm:ss GMT", HTTP_DATE_BYTES);
    memcpy(text, &weekdays[days % 7 * 3], 3);
    put_digits(text + 5, 2, day);
    memcpy(text + 8, &months[month * 3], 3);
    put_digits(text + 12, 4, year);
    put_digits(text + 17, 2, of_day_s / 3600);
    put_digits(text + 20, 2, of_day_s / 60 % 60);
    put_digits(text + 23, 2, of_day_s % 60);
}

/* In a form, Y, d, h, m and s are digits, _ is the day's first digit or a space, and ### the month. */
static bool read_form(const char *text, const char *form, struct tm *time) {
    static const char letters[] = "Ydhms_";
    *time = (struct tm){0};
    int *fields[] = {&time->tm_year, &time->tm_mday, &time->tm_hour,
                     &time->tm_min,  &time->tm_sec,  &time->tm_mday};
    if (strlen(text) != strlen(form))
        return false;
    for (size_t i = 0; form[i]; i++) {
        const char *letter = strchr(letters, form[i]);
        if (form[i] == '#' || (form[i] == '_' && text[i] == ' '))
            continue;
        if (letter ? text[i] < '0' || text[i] > '9' : text[i] != form[i])
            return false;
        if (letter)
            *fields[letter - letters] = *fields[letter - letters] * 10 + text[i] - '0';
    }
    const char *month = text + strcspn(form, "#");
    while (time->tm_mon < 12 && memcmp(&months[time->tm_mon * 3], month, 3) != 0)
        time->tm_mon++;
    return time->tm_mon < 12 && time->tm_mday >= 1 && time->tm_mday <= 31 && time->tm_hour < 24 &&
           time->tm_min < 60 && time->tm_sec <= 60;
}

bool http_date_parse(const char *text, int64_t *time_s) {
    const char *after_weekday = text + strcspn(text, ", ");
    struct tm time;
    if (read_form(after_weekday, ", dd-###-YY hh:mm:ss GMT", &time))
        time.tm_year += time.tm_year < 70 ? 2000 : 1900;
    else if (!read_form(after_weekday, ", dd ### YYYY hh:mm:ss GMT", &time) &&
             !read_form(after_weekday, " ### _d hh:mm:ss YYYY", &time))
        return false;
    time.tm_year -= 1900;
    *time_s = timegm(&time);
    return true;
}
