//! A power cut can't be tested, but the order of the calls that make a write outlast one can.
#![cfg(target_os = "linux")]

use crate::support::*;

/// A library that prints each call that syncs or renames a file, and then makes it.
const SPY: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <sys/stat.h>
static int synced(const char *name, int fd) {
    struct stat info;
    fstat(fd, &info);
    dprintf(1, S_ISDIR(info.st_mode) ? "folder " : "file ");
    return ((int (*)(int))dlsym(RTLD_NEXT, name))(fd);
}
int fsync(int fd) { return synced("fsync", fd); }
int fdatasync(int fd) { return synced("fdatasync", fd); }
int rename(const char *from, const char *to) {
    dprintf(1, "rename ");
    return ((int (*)(const char *, const char *))dlsym(RTLD_NEXT, "rename"))(from, to);
}
"#;

#[test]
fn data_is_synced_before_it_gets_its_name_and_the_name_before_the_write_is_acknowledged() {
    let sandbox = Sandbox::with_users();
    sandbox.write("spy.c", SPY);
    sandbox.ok("cc -shared -fPIC spy.c -o ../spy.so -ldl; git tsdb dump users.dov -o users.json");
    let calls_of = |command: &str| sandbox.ok(&format!("LD_PRELOAD=$HOME/spy.so git-tsdb {command}"));
    assert_has(&calls_of("set users.dov $A age=31"), &["file"]);
    assert_has(&calls_of("set users.dov $A city=Reykjavik"), &["file"]);
    assert_has(&calls_of("compact users.dov"), &["file rename folder"]);
    // A new file gets its name by a call that the C library has no part in.
    let creating = if cfg!(feature = "portable") {
        "file rename folder "
    } else {
        "file folder "
    };
    assert_eq!(calls_of("describe users.dov --write"), creating);
    let loading = calls_of("load users.json copy");
    assert!(
        loading.find("file").unwrap() < loading.rfind("folder").unwrap(),
        "{loading}"
    );
}

#[test]
fn the_parts_and_the_plan_of_a_batch_are_durable_before_the_first_part_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("spy.c", SPY);
    sandbox.write("users.dov", &many_records(20));
    sandbox.ok("cc -shared -fPIC spy.c -o ../spy.so -ldl; git tsdb split users.dov --parts 2");
    sandbox.prints(
        "LD_PRELOAD=$HOME/spy.so git-tsdb sql --write 'update users set age = 0'",
        "file file file folder rename folder rename rename folder ",
    );
    sandbox.prints(
        "LD_PRELOAD=$HOME/spy.so git-tsdb set users.dov NGk260000001 age=1",
        "file rename folder ",
    );
}
