#include "common/base/process.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { OUTPUT_LIMIT_BYTES = 64 << 20, COMPLAINT_LIMIT_BYTES = 64 << 10, COMPLAINT_SHOWN_BYTES = 240 };

/* Gives 0 or an errno. The child gets a process group of its own, so that a time limit ends all of it. */
static int spawn(const char *const *argv, int output_fd, int complaint_fd, pid_t *pid) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, output_fd, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, complaint_fd, STDERR_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);

    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

    int error = posix_spawnp(pid, argv[0], &actions, &attributes, (char *const *)argv, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* Takes one read's worth from a ready pipe, and stops polling it at its end. */
static bool take(struct pollfd *pipe, text_t *into, size_t limit_bytes) {
    if (!pipe->revents)
        return false;
    char chunk[16384];
    ssize_t got = TEMP_FAILURE_RETRY(read(pipe->fd, chunk, sizeof chunk));
    if (got <= 0)
        pipe->fd = -1;
    else if (into && into->length < limit_bytes)
        text_add_bytes(into, chunk, (size_t)got);
    return got > 0;
}

/* The end of the pipes is not awaited: a mount command leaves a daemon that may hold them open. */
static bool supervise(const process_t *self, pid_t pid, struct pollfd pipes[2], text_t *complaint,
                      int *status) {
    double deadline_s = clock_now_s() + self->limit_s;
    bool exited = false;
    while (clock_now_s() < deadline_s && !(self->cancel && *self->cancel)) {
        bool piping = pipes[0].fd >= 0 || pipes[1].fd >= 0;
        poll(pipes, 2, exited ? 0 : piping ? 50 : 2);
        bool took = take(&pipes[0], self->output, OUTPUT_LIMIT_BYTES);
        took |= take(&pipes[1], complaint, COMPLAINT_LIMIT_BYTES);
        if (exited && !took)
            break;
        exited = exited || waitpid(pid, status, WNOHANG) == pid;
    }
    if (!exited) {
        kill(-pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(pid, status, 0));
    }
    return exited;
}

static const char *last_words(text_t *complaint) {
    text_add(complaint, "");
    while (complaint->length && complaint->data[complaint->length - 1] == '\n')
        complaint->data[--complaint->length] = '\0';
    return complaint->data + complaint->length - MIN(complaint->length, COMPLAINT_SHOWN_BYTES);
}

static bool await(const process_t *self, pid_t pid, int output_fd, int complaint_fd, failure_t *why) {
    struct pollfd pipes[2] = {{.fd = output_fd, .events = POLLIN}, {.fd = complaint_fd, .events = POLLIN}};
    text_t complaint = {0};
    int status = 0;
    bool exited = supervise(self, pid, pipes, &complaint, &status);
    if (!exited)
        failure_write(why, "%s did not finish within %g s", self->argv[0], self->limit_s);
    else if (WIFSIGNALED(status))
        failure_write(why, "%s was ended by signal %d", self->argv[0], WTERMSIG(status));
    else if (status != 0)
        failure_write(why, "%s exited with %d: %s", self->argv[0], WEXITSTATUS(status),
                      last_words(&complaint));
    text_free(&complaint);
    return exited && status == 0;
}

bool process_run(const process_t *self, failure_t *why) {
    int output[2] = {-1, -1}, complaint[2] = {-1, -1};
    pid_t pid = 0;
    bool piped = pipe2(output, O_CLOEXEC) == 0 && pipe2(complaint, O_CLOEXEC) == 0;
    int error = piped ? spawn(self->argv, output[1], complaint[1], &pid) : errno;
    close(output[1]);
    close(complaint[1]);
    if (self->output)
        text_add(self->output, "");
    bool done = error ? failure_set(why, "cannot run %s: %s", self->argv[0], strerror(error))
                      : await(self, pid, output[0], complaint[0], why);
    close(output[0]);
    close(complaint[0]);
    return done;
}
