/* When a viewer is sent which bytes: a buffer's worth at once, then playing speed (Choe, Douglas and
 * Pai, §3). The schedule is a function of the time since the start, so a deficit is caught up without
 * being counted; and it runs in the title's playing time, so it follows a variable bitrate. */
#pragma once

#include "common/title/title.h"

typedef struct {
    double buffer_s; /* of playing time, sent at once */
    double speed;    /* seconds of playing time sent in a second, after that */
} pacing_settings_t;

/* One response's schedule, and a model of the player's buffer. */
typedef struct {
    double started_s;
    double rate;                      /* at which the viewer plays; times in the title are divided by it */
    double first_time_s, sent_time_s; /* in the title */
    uint64_t free_end;                /* bytes before it are due at once */
    double ahead_s, ahead_at_s;       /* the playing time in the player's hand, and when that was so */
    bool playing;
} pacing_t;

/* Whether a file of this title is played as one long response. Players time their own requests for the
 * members of a folder, and choose a rendition by how fast those arrive; subtitles are read whole. */
bool pacing_applies(const title_t *title, const char *media_type);

pacing_t pacing_start(const title_t *title, uint64_t first, double rate, double now_s);

/* The title has been probed since the start; the schedule goes on in its true playing time. */
void pacing_retime(pacing_t *self, const title_t *title, uint64_t first, uint64_t sent_end);

/* The end of the bytes that are due by now. */
uint64_t pacing_due_end(const pacing_t *self, const pacing_settings_t *settings, const title_t *title,
                        double now_s);

/* When to send again, once all that is due has gone. Times lie on a grid, so viewers share wake-ups. */
double pacing_next_s(const pacing_settings_t *settings, double now_s);

/* Lets the modelled player play until now. True if that ran its buffer dry; it then fills up again first. */
bool pacing_play(pacing_t *self, double now_s);

void pacing_sent(pacing_t *self, const pacing_settings_t *settings, const title_t *title, uint64_t sent_end);
