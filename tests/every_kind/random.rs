//! Seeded random edits, where every kind must do as the DOTSV file does. `KIND_SEEDS` makes the run longer.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::rows::{COLUMNS, Rows};
use super::table::{KINDS, Kind, Merged, Table};

/// A merge costs its processes and not its rows, so one with many rows covers the most in its time.
const ROWS: usize = 40;
/// So few that both sides often add the same one.
const NEW_ROWS: usize = 6;

/// From so few values that the sides often agree. It may empty the cell.
fn assignment(random: &mut Rng, column: &str) -> String {
    let values = match column {
        "seat" | "score" => ["", "1", "9", "10"],
        _ => ["", "Ana", "Bo", "Zoë"],
    };
    format!("{column}={}", random.choice(values).unwrap())
}

/// Its name is its own and is never edited. Without such a cell, a plain merge rightly doubts which row is which.
fn new_row(random: &mut Rng, number: usize) -> String {
    let cells: Vec<String> = COLUMNS[1..].iter().map(|column| assignment(random, column)).collect();
    format!("R{number:02} name=Town{number} {}", cells.join(" "))
}

fn edits(random: &mut Rng, base: &Rows) -> Vec<String> {
    let mut edits = Vec::new();
    for code in base.0.keys() {
        if random.usize(..10) == 0 {
            edits.push(format!("-{code}"));
            continue;
        }
        for _ in 0..random.usize(..3) {
            let column = random.choice(&COLUMNS[1..]).unwrap();
            edits.push(format!("{code} {}", assignment(random, column)));
        }
    }
    for number in ROWS..ROWS + NEW_ROWS {
        if random.bool() {
            edits.push(new_row(random, number));
        }
    }
    edits
}

struct Outcome {
    merged: Merged,
    diff: Vec<String>,
    restored: Rows,
}

fn play(kind: Kind, seed: u64) -> Outcome {
    let random = &mut Rng::with_seed(seed);
    let base = Rows::default().with(&(0..ROWS).map(|number| new_row(random, number)).collect::<Vec<_>>());
    let ours = base.with(&edits(random, &base));
    let theirs = base.with(&edits(random, &base));
    let schema = ["", "fields.score.merge = 'max'"][seed as usize % 2];
    let table = Table::new(kind, schema, &base);
    let merged = table.merge(&base, &ours, &theirs);
    let diff = table.diff("topic^ HEAD");
    let codes: Vec<&str> = base.0.keys().map(String::as_str).filter(|_| random.bool()).collect();
    table.restore(&codes, "--source topic^");
    let restored = table.rows();
    Outcome { merged, diff, restored }
}

#[test]
fn random_edits_merge_diff_and_restore_alike() {
    let seeds = std::env::var("KIND_SEEDS").map_or(2, |count| count.parse().unwrap());
    let mut conflicts_met = BTreeSet::new();
    for seed in 0..seeds {
        let expected = play(Kind::Dotsv, seed);
        for kind in KINDS.into_iter().filter(|kind| *kind != Kind::Dotsv) {
            let found = play(kind, seed);
            assert_eq!(found.merged, expected.merged, "{kind:?}, seed {seed}");
            assert_eq!(found.diff, expected.diff, "{kind:?}, seed {seed}");
            assert_eq!(found.restored, expected.restored, "{kind:?}, seed {seed}");
        }
        for conflict in &expected.merged.conflicts {
            conflicts_met.insert(conflict.split(' ').next().unwrap().to_string());
        }
    }
    assert_eq!(Vec::from_iter(conflicts_met), ["add/add", "field", "modify/delete"]);
}
