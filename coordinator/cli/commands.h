/* The commands of `coldreel`, one row each in main.c. Each gets its own name as argv[0] and gives an
 * exit status. */
#pragma once

int serve_main(int argc, char **argv);
int samples_main(int argc, char **argv);
int health_main(int argc, char **argv);
int status_main(int argc, char **argv);
int titles_main(int argc, char **argv);
int rescan_main(int argc, char **argv);
int prefetch_main(int argc, char **argv);
int pin_main(int argc, char **argv);
int unpin_main(int argc, char **argv);
int purge_main(int argc, char **argv);
int drain_main(int argc, char **argv);
int forget_main(int argc, char **argv);
int plan_main(int argc, char **argv);
int simulate_main(int argc, char **argv);
int load_main(int argc, char **argv);
int check_main(int argc, char **argv);
int keygen_main(int argc, char **argv);
int token_main(int argc, char **argv);
int sign_main(int argc, char **argv);
