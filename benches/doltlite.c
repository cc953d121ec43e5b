/* A small client for DoltLite, whose package has only a library. Through Python, its times would include Python's start.
 *
 *   doltlite DATABASE STATEMENT...
 *
 * It runs each statement and prints its rows. `@file.csv` inserts that file's rows, which have six cells and no quotes,
 * into the table `t`.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The library has SQLite's interface, and comes without a header. */
int sqlite3_open(const char *, void **);
int sqlite3_close(void *);
int sqlite3_exec(void *, const char *, int (*)(void *, int, char **, char **), void *, char **);
int sqlite3_prepare_v2(void *, const char *, int, void **, const char **);
int sqlite3_bind_text(void *, int, const char *, int, void *);
int sqlite3_step(void *);
int sqlite3_reset(void *);
int sqlite3_finalize(void *);
const char *sqlite3_errmsg(void *);
enum { SQLITE_DONE = 101 };

static void *database;

static void require(int holds) {
    if (!holds) {
        fprintf(stderr, "%s\n", sqlite3_errmsg(database));
        exit(1);
    }
}

static int print_row(void *unused, int count, char **cells, char **names) {
    for (int place = 0; place < count; place++) {
        printf("%s%c", cells[place] ? cells[place] : "", place + 1 < count ? ',' : '\n');
    }
    return 0;
}

static void insert_rows(const char *path) {
    void *insert;
    char line[1024];
    FILE *file = fopen(path, "r");
    /* The first line is the header. */
    require(file && fgets(line, sizeof line, file));
    require(sqlite3_prepare_v2(database, "insert into t values (?, ?, ?, ?, ?, ?)", -1, &insert, NULL) == 0);
    while (fgets(line, sizeof line, file)) {
        int place = 0;
        for (char *cell = strtok(line, ",\n"); cell; cell = strtok(NULL, ",\n")) {
            sqlite3_bind_text(insert, ++place, cell, -1, NULL);
        }
        require(sqlite3_step(insert) == SQLITE_DONE);
        sqlite3_reset(insert);
    }
    sqlite3_finalize(insert);
}

int main(int count, char **arguments) {
    require(count > 1 && sqlite3_open(arguments[1], &database) == 0);
    for (int place = 2; place < count; place++) {
        if (arguments[place][0] == '@') {
            insert_rows(arguments[place] + 1);
        } else {
            require(sqlite3_exec(database, arguments[place], print_row, NULL, NULL) == 0);
        }
    }
    return sqlite3_close(database);
}
