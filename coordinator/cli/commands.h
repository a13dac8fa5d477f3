/* The commands of `coldreel`, one row each in main.c. Each gets its own name as argv[0] and gives an
 * exit status. */
#pragma once

int check_main(int argc, char **argv);
int keygen_main(int argc, char **argv);
