//! Lets tests kill or suspend a writer at a named step. Release builds have none of it.

#[cfg(debug_assertions)]
pub(super) fn step(name: &str) {
    for (variable, kill) in [("GIT_TSDB_KILL_AT", true), ("GIT_TSDB_STOP_AT", false)] {
        if std::env::var_os(variable).is_some_and(|step| step == name) {
            crate::support::os::interrupt_self(kill);
        }
    }
}

#[cfg(not(debug_assertions))]
pub(super) fn step(_: &str) {}
