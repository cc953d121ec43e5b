//! Lets tests kill, suspend, slow or fail a writer at a named step. Release builds have none of it.

/// Marks the step `name`, at which `GIT_TSDB_KILL_AT`, `GIT_TSDB_STOP_AT` or `GIT_TSDB_SLEEP_AT` can interrupt.
pub(super) fn step(name: &str) {
    #[cfg(debug_assertions)]
    if is_asked("GIT_TSDB_KILL_AT", name) || is_asked("GIT_TSDB_STOP_AT", name) {
        crate::support::os::interrupt_self(is_asked("GIT_TSDB_KILL_AT", name));
    } else if is_asked("GIT_TSDB_SLEEP_AT", name) {
        std::thread::sleep(std::time::Duration::from_secs(60));
    }
    let _unused_in_release_builds = name;
}

/// Fails as a full disk does, if `GIT_TSDB_FAIL_AT` is the step `name`.
pub(super) fn failure(name: &str) -> std::io::Result<()> {
    if is_asked("GIT_TSDB_FAIL_AT", name) {
        return Err(std::io::ErrorKind::StorageFull.into());
    }
    Ok(())
}

/// Whether a test has set this variable.
pub(super) fn is_asked_for(variable: &str) -> bool {
    cfg!(debug_assertions) && std::env::var_os(variable).is_some()
}

fn is_asked(variable: &str, step: &str) -> bool {
    cfg!(debug_assertions) && std::env::var_os(variable).is_some_and(|asked| asked == step)
}
