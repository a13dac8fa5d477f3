#include "coordinator/cli/simulate/archive.h"
archive_t *archive_open(engine_t *engine) {
    (void)engine;
    return NULL;
}
void archive_close(archive_t **self) {
    (void)self;
}
double archive_longest_wait_s(const archive_t *self) {
    (void)self;
    return 0;
}
void archive_ask(archive_t *self, copy_t *copy, bool full_speed) {
    (void)self;
    (void)copy;
    (void)full_speed;
}
void archive_cancel(recall_t **recall) {
    (void)recall;
}
