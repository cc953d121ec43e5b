//! Lets tests kill, suspend or slow a writer at a named step. Release builds have none of it.

#[cfg(debug_assertions)]
pub(super) fn step(name: &str) {
    let is_asked = |variable| std::env::var_os(variable).is_some_and(|step| step == name);
    if is_asked("GIT_TSDB_KILL_AT") || is_asked("GIT_TSDB_STOP_AT") {
        crate::support::os::interrupt_self(is_asked("GIT_TSDB_KILL_AT"));
    } else if is_asked("GIT_TSDB_SLEEP_AT") {
        std::thread::sleep(std::time::Duration::from_secs(60));
    }
}

#[cfg(not(debug_assertions))]
pub(super) fn step(_: &str) {}
