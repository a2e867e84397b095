/*
 * The live tests' traffic tool. Each command enters the network namespaces that it is given, so
 * one process holds both ends of a call and needs no hand-shake. Every loop is bounded.
 */
#pragma once

#include <pthread.h>

#include "base.h"

int call_command(int argc, char **argv);
int rate_command(int argc, char **argv);
int compare_command(int argc, char **argv);
int capture_command(int argc, char **argv);
int inject_command(int argc, char **argv);

/* Ends the program with `what` and errno's text if `result` is negative, or else returns it. */
long must(long result, const char *what);

/* Sockets opened after this belong to the namespace that `ip netns` knows by this name. */
void enter_namespace(const char *name);

/* A packet socket bound to `device`. It receives `protocol`, or nothing if that is zero. */
int packet_socket(const char *device, int type, u16 protocol);

void set_option(int fd, int level, int name, int value);

/* Gives the socket room for all that can arrive while a busy machine keeps us waiting. */
void enlarge_receive_buffer(int socket);

/* Turns SIGINT and SIGTERM into a descriptor that becomes readable. */
int stop_signals(void);

/* Nanoseconds on the clock that stamps received packets. */
u64 now_ns(void);

/* Zeroed memory that lasts as long as the program. */
void *allocate(size_t count, size_t size);

/* Moves the calling thread to this CPU, and keeps it there. */
void move_to_cpu(int cpu);

/* The thread keeps to one CPU: a veth's queues are per CPU, so moving would reorder packets. */
pthread_t start_thread(void *(*run)(void *), void *argument, int cpu);
