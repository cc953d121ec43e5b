//! Times git-tsdb beside its peers, on data that it makes itself. `docs/performance.md` describes it.
//!
//! `cargo bench` runs every group but `scale`. `cargo bench -- core scale` runs those two, and a word that names no
//! group picks the rows that hold it.

mod data;
mod history;
mod race;
mod rows;
mod shapes;

use race::Track;

const MILLION: usize = 1_000_000;

fn main() {
    const GROUPS: [&str; 5] = ["core", "exchange", "history", "shapes", "scale"];
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let (groups, picks): (Vec<_>, Vec<_>) = words.into_iter().partition(|word| GROUPS.contains(&word.as_str()));
    let is_asked = |group: &str| groups.iter().any(|word| word == group) || groups.is_empty() && group != "scale";
    let records = |count: usize| {
        let track = Track::new(&count.to_string(), &picks);
        track.once("records", || data::write_all(&track, count));
        // As for a user, there is a repository whose config and attributes must be read.
        track.shell("git init -q");
        track
    };
    if is_asked("core") {
        records(MILLION).race(&rows::core(MILLION));
    }
    if is_asked("exchange") {
        records(MILLION).race(&rows::exchange(MILLION));
    }
    if is_asked("history") {
        history::run_in(&Track::new("history", &picks));
    }
    if is_asked("shapes") {
        shapes::run_in(&records(MILLION), MILLION);
    }
    if is_asked("scale") {
        race::scale([MILLION, 10 * MILLION].map(|count| (records(count), rows::capped(count))));
    }
}
