//! Times git-tsdb beside its peers, on data that it makes itself. `docs/performance.md` describes it.
//!
//! `cargo bench` runs every group but `scale`. `cargo bench -- core scale` runs those two, and a word that names no
//! group picks the rows that hold it. No time is printed unless the answer was right.
//!
//! To try a change to the benchmark itself, use a small table and the debug binaries:
//! `BENCH_RECORDS=20000 cargo bench --profile dev --bench peers -- scale`.

mod core_rows;
mod data;
mod dolt;
mod exchange_rows;
mod history;
mod plain;
mod race;
mod scale;
mod scripts;
mod shapes;
mod sql;
mod track;
mod whole_commands;

use track::Track;

const GROUPS: [&str; 9] = [
    "git", "dolt", "core", "plain", "exchange", "sql", "history", "shapes", "scale",
];
const DEFAULT_RECORDS: usize = 1_000_000;

fn main() {
    let words = std::env::args().skip(1).filter(|word| !word.starts_with('-'));
    let (mut groups, picks): (Vec<_>, Vec<_>) = words.partition(|word| GROUPS.contains(&word.as_str()));
    if groups.is_empty() {
        groups = GROUPS.map(String::from).into();
        groups.retain(|group| group != "scale");
    }
    let count = match std::env::var("BENCH_RECORDS") {
        Ok(count) => count.parse().expect("BENCH_RECORDS should be a number"),
        Err(_) => DEFAULT_RECORDS,
    };
    for group in groups {
        match group.as_str() {
            "core" => drop(race::run_rows(
                &track_with_records(count, &picks),
                &core_rows::all(count),
            )),
            "exchange" => drop(race::run_rows(
                &track_with_records(count, &picks),
                &exchange_rows::all(count),
            )),
            "git" => whole_commands::run_in(&track_with_records(count, &picks), count),
            "dolt" => dolt::run_in(&track_with_records(count, &picks), count),
            "sql" => sql::run_in(&track_with_records(count, &picks)),
            "plain" => plain::run_in(&track_with_records(count, &picks), count),
            "history" => history::run_in(&Track::new("history", &picks)),
            "shapes" => shapes::run_in(&track_with_records(count, &picks), count),
            _ => {
                let small = scale::Size::new(track_with_records(count, &picks), count);
                let large = scale::Size::new(track_with_records(10 * count, &picks), 10 * count);
                scale::compare(&small, &large);
            }
        }
    }
}

/// A folder with the files of [`data::write_all`] for `count` records.
fn track_with_records(count: usize, picks: &[String]) -> Track {
    let track = Track::new(&count.to_string(), picks);
    track.once("records", || data::write_all(&track, count));
    track.once("merged records", || data::write_merged(&track, count));
    // As for a user, there is a repository whose config and attributes must be read.
    track.shell("git init -q");
    track
}
