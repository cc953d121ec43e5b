//! A clean merge is never wrong, and most merges that have a right result find it.
//!
//! One side restructures a table and the other edits it. The model knows which row and column is which, and the files
//! don't say. `IDENTITY_SEEDS=1000` tries more cases of each kind, and `--nocapture` shows the counts.

mod changes;
mod model;

use std::sync::Arc;

use crate::merge::{MergeJob, Options, Sides};
use crate::plain::{Format, Spec, WantedKey};
use crate::{merge, plain};
use changes::{Change, HARMLESS, RISKY};
use model::{Maker, ModelTable};

/// Three versions, of which ours is restructured.
struct Case {
    tables: Sides<ModelTable>,
    spec: Spec,
    is_swapped: bool,
}

/// How the merges of some cases have ended.
#[derive(Default)]
struct Score {
    right: usize,
    /// They stopped, and the changes really clash.
    needed_stops: usize,
    needless_stops: Vec<String>,
    wrong: Vec<String>,
    /// They differ from the truth, but the files are those of a harmless change, which must merge.
    indistinguishable: usize,
}

impl Case {
    fn new(seed: u64, change: Change) -> Self {
        let mut maker = Maker::new(seed);
        let base = maker.table();
        let (mut ours, mut theirs) = (base.clone(), base.clone());
        change(&mut maker, &mut ours);
        changes::edit(&mut maker, &mut theirs);
        Self {
            tables: Sides { base, ours, theirs },
            spec: Spec {
                format: if seed.is_multiple_of(2) {
                    Format::Csv
                } else {
                    Format::Jsonl
                },
                key: if seed % 4 < 2 {
                    WantedKey::Named(vec!["id".into()])
                } else {
                    WantedKey::Guessed
                },
            },
            is_swapped: seed % 8 < 4,
        }
    }

    fn texts(&self) -> Sides<String> {
        self.tables.as_ref().map(|table| table.save(self.spec.format))
    }

    /// The merged file, and whether it is clean.
    fn merge(&self) -> (Vec<u8>, bool) {
        let mut texts = self.texts();
        if self.is_swapped {
            std::mem::swap(&mut texts.ours, &mut texts.theirs);
        }
        let files = texts.as_ref().map(|text| Arc::new(text.clone().into_bytes().into()));
        match plain::merge::merge(&MergeJob::new(&files, &Options::default()), &self.spec) {
            Ok(merged) => (merged.text.joined().unwrap().to_vec(), merged.conflict_count == 0),
            Err(_) => {
                let merged = merge::lines::merge(texts.as_ref().map(String::as_bytes), &Default::default());
                (merged.text, !merged.has_conflicts)
            }
        }
    }

    fn describe(&self, title: &str, merged: &[u8]) -> String {
        let Sides { base, ours, theirs } = self.texts();
        let merged = String::from_utf8_lossy(merged);
        format!("== {title}\n{base}== restructured\n{ours}== edited\n{theirs}== merged\n{merged}")
    }
}

impl Score {
    fn of(changes: &[(&str, Change)]) -> Self {
        let seeds: u64 = std::env::var("IDENTITY_SEEDS").map_or(32, |count| count.parse().unwrap());
        let mut total = Self::default();
        for ((name, change), kind) in changes.iter().zip(0..) {
            let mut score = Self::default();
            for seed in (0..seeds).map(|seed| (kind << 32) + seed) {
                score.count(&Case::new(seed, *change), &format!("{name}, seed {seed}"));
            }
            score.print(name);
            total.right += score.right;
            total.indistinguishable += score.indistinguishable;
            total.needed_stops += score.needed_stops;
            total.needless_stops.append(&mut score.needless_stops);
            total.wrong.append(&mut score.wrong);
        }
        total.print("all");
        total
    }

    fn count(&mut self, case: &Case, title: &str) {
        let (merged, is_clean) = case.merge();
        match (model::right_merge(&case.tables), is_clean) {
            (None, false) => self.needed_stops += 1,
            (Some(_), false) => self.needless_stops.push(case.describe(title, &merged)),
            (Some(right), true) if right == model::read(&merged, case.spec.format) => self.right += 1,
            (_, true) if model::looks_harmless(&case.tables.base, &case.tables.ours) => self.indistinguishable += 1,
            (_, true) => self.wrong.push(case.describe(title, &merged)),
        }
    }

    fn print(&self, name: &str) {
        println!(
            "{name:42} right {:5}  needed stops {:5}  needless stops {:5}  indistinguishable {:3}  wrong {}",
            self.right,
            self.needed_stops,
            self.needless_stops.len(),
            self.indistinguishable,
            self.wrong.len()
        );
    }
}

#[test]
fn a_sort_a_renamed_column_and_edits_of_other_cells_always_merge() {
    let score = Score::of(&HARMLESS);
    assert!(score.wrong.is_empty(), "{}", score.wrong[0]);
    assert_eq!(score.indistinguishable, 0);
    assert!(score.needless_stops.is_empty(), "{}", score.needless_stops[0]);
}

#[test]
fn no_clean_merge_is_wrong_and_most_right_results_are_found() {
    let score = Score::of(&RISKY);
    assert!(score.wrong.is_empty(), "{}", score.wrong[0]);
    assert!(500 * score.indistinguishable <= score.right);
    assert!(100 * score.right >= 85 * (score.right + score.needless_stops.len()));
}
