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
    assert_eq!(calls_of("describe users.dov --write"), "file folder ");
    let loading = calls_of("load users.json copy");
    assert!(
        loading.find("file").unwrap() < loading.rfind("folder").unwrap(),
        "{loading}"
    );
}
