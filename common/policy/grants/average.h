/* The mean over time of a level that moves in steps, in which the past fades with a time constant.
 * A young average covers only the time that it has seen. */
#pragma once

typedef struct {
    double level, at_s;
    double faded_area, faded_s;
} average_t;

/* At level 0 since `since_s`. */
static inline average_t average_since(double since_s) {
    return (average_t){.at_s = since_s};
}

void average_advance(average_t *self, double window_s, double now_s);
void average_set(average_t *self, double level, double window_s, double now_s);
double average_mean(const average_t *self); /* up to the last call; 0 before any time has passed */

/* An amount that came all at once. The mean of such amounts is their rate. */
void average_add(average_t *self, double amount);
