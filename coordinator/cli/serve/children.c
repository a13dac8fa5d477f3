#include "coordinator/cli/serve/children.h"

#include "common/base/memory.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

char *child_find_program(role_t role, failure_t *why) {
    char own[PATH_MAX] = {0};
    const char *beside = readlink("/proc/self/exe", own, sizeof own - 1) > 0 ? dirname(own) : "",
               *path = getenv("PATH");
    char *folders = string_format("%s:%s", beside, path ? path : ""), *rest = folders, *program = NULL;
    for (const char *folder; !program && (folder = strsep(&rest, ":"));) {
        program = string_format("%s/coldreel-%s", folder, role_name(role));
        if (*folder != '/' || access(program, X_OK) != 0) {
            free(program);
            program = NULL;
        }
    }
    if (!program)
        failure_write(why, "coldreel-%s is neither in %s nor in PATH", role_name(role), beside);
    free(folders);
    return program;
}

/* In a process group of its own, so that the terminal's signals reach only the parent, which stops the
 * nodes in order. If the parent is killed, the kernel kills the child. */
static _Noreturn void become_node(const child_t *self, const char *config_path, pid_t parent) {
    sigset_t none;
    sigemptyset(&none);
    setpgid(0, 0);
    signal(SIGINT, SIG_DFL);
    signal(SIGTTOU, SIG_IGN);
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) {
        execl(self->program, self->program, "--config", config_path, "--name", self->node->name, NULL);
        fprintf(stderr, "coldreel serve: cannot run %s: %s\n", self->program, strerror(errno));
    }
    _exit(EXIT_FAILED);
}

bool child_start(child_t *self, const char *config_path, failure_t *why) {
    fflush(NULL);
    pid_t parent = getpid(), pid = fork();
    if (pid < 0)
        return failure_set(why, "cannot start %s: %s", self->node->name, strerror(errno));
    if (pid == 0)
        become_node(self, config_path, parent);
    self->pid = pid;
    return true;
}

void child_signal(const child_t *self, int number) {
    if (self->pid > 0)
        kill(self->pid, number);
}

bool child_has_just_ended(child_t *self) {
    if (self->pid <= 0 || waitpid(self->pid, &self->status, WNOHANG) != self->pid)
        return false;
    self->pid = 0;
    return true;
}

failure_t child_describe_end(const child_t *self) {
    failure_t end;
    if (WIFSIGNALED(self->status))
        failure_write(&end, "was ended by signal %d (%s)", WTERMSIG(self->status),
                      strsignal(WTERMSIG(self->status)));
    else
        failure_write(&end, "exited with status %d", WEXITSTATUS(self->status));
    return end;
}
