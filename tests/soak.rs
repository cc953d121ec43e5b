//! Clones that write, merge, rebase, stash, split, rename and resolve at random, held to a model after every change.
//!
//! Each value is a number that only grows, a tag is never removed, and a deletion is final. With every conflict
//! settled that way, a clone's records depend only on which edits have reached it. `SOAK_SEEDS` and `SOAK_STEPS`
//! make the run longer, and `SOAK_FIRST` skips to a seed.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::*;

const CLONES: usize = 3;
/// The table's name in the clone, for the shell. It is `t.dov` or `u.dov`.
const TABLE: &str = "$(echo ?.dov)";

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Edit {
    Set(String, &'static str, u64),
    Tag(String, u64),
    Delete(String),
}

type Table = BTreeMap<String, BTreeMap<String, BTreeSet<u64>>>;

fn expected(edits: &BTreeSet<Edit>) -> Table {
    let mut table = Table::new();
    // In their order: rising numbers, and deletions last.
    for edit in edits {
        match edit.clone() {
            Edit::Set(id, key, number) => drop(table.entry(id).or_default().insert(key.into(), [number].into())),
            Edit::Tag(id, number) => {
                table
                    .entry(id)
                    .or_default()
                    .entry("tags".into())
                    .or_default()
                    .extend([number]);
            }
            Edit::Delete(id) => drop(table.remove(&id)),
        }
    }
    table
}

fn numbers(value: &Value) -> BTreeSet<u64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::String(text) => [text.parse().unwrap()].into(),
        other => other.as_u64().into_iter().collect(),
    }
}

struct Team {
    sandbox: Sandbox,
    random: fastrand::Rng,
    counter: u64,
    /// For each clone, the edits that it has, and those on its branch `shared`, which the others fetch.
    known: [BTreeSet<Edit>; CLONES],
    shared: [BTreeSet<Edit>; CLONES],
    /// The kinds of conflict that were met.
    conflicts: BTreeSet<String>,
    /// Whether clones also change the table's layout and name.
    reshapes: bool,
}

impl Team {
    fn ok(&self, clone: usize, script: &str) -> String {
        self.sandbox.ok(&format!("cd c{clone}\n{script}"))
    }

    fn json(&self, clone: usize, script: &str) -> Vec<Value> {
        self.ok(clone, script)
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    fn edit(&mut self, clone: usize) {
        self.edit_and(clone, "git commit -qam Edit");
    }

    fn edit_and(&mut self, clone: usize, then: &str) {
        let mut actions = String::new();
        for _ in 0..self.random.usize(1..5) {
            self.counter += 1;
            let (number, table) = (self.counter, expected(&self.known[clone]));
            let (edit, action) = match (
                self.random.choice(&table).filter(|_| table.len() > 2),
                self.random.usize(..10),
            ) {
                (Some((id, _)), 0) => (Edit::Delete(id.clone()), format!("-{id}")),
                (Some((id, fields)), 1..=3) => {
                    let tags = fields
                        .get("tags")
                        .into_iter()
                        .flatten()
                        .chain([&number])
                        .map(|tag| format!("\"{tag}\""));
                    (
                        Edit::Tag(id.clone(), number),
                        format!("~{id}\ttags=[{}]", tags.collect::<Vec<_>>().join(",")),
                    )
                }
                (Some((id, _)), kind @ 4..=8) => {
                    let key = ["a", "b", "c"][kind % 3];
                    (Edit::Set(id.clone(), key, number), format!("~{id}\t{key}={number}"))
                }
                _ => (
                    Edit::Set(nth_id(number as usize), "a", number),
                    format!("+{}\ta={number}", nth_id(number as usize)),
                ),
            };
            self.known[clone].insert(edit);
            actions += &format!("{action}\n");
        }
        self.sandbox.write("edit.atv", &actions);
        self.ok(clone, &format!("git tsdb apply {TABLE} ../edit.atv; {then}"));
    }

    fn reshape(&mut self, clone: usize) {
        let change = match self.random.usize(..8) {
            0 | 1 => "if [ -e t.dov ]; then git mv t.dov u.dov; else git mv u.dov t.dov; fi".into(),
            2 | 3 => format!("git tsdb unsplit {TABLE}"),
            kind => format!("git tsdb split {TABLE} --parts {}", [1, 2, 3, 8][kind - 4]),
        };
        self.ok(clone, &format!("{change}; git commit -qm Reshape --allow-empty"));
    }

    /// Does what `git tsdb conflicts` suggests for a table whose files git could not pair. Gives the conflicts left.
    fn pair_files(&mut self, clone: usize, conflicts: Vec<Value>) -> Vec<Value> {
        let mut kinds = conflicts.iter().map(|conflict| conflict["kind"].as_str().unwrap());
        let Some(kind) = kinds.find(|kind| kind.starts_with("table/")) else {
            return conflicts;
        };
        self.conflicts.insert(kind.into());
        let hint = self.ok(clone, "git tsdb conflicts 2>&1 | grep ^hint");
        let command = hint.split('`').nth(1).unwrap();
        let ran = self.sandbox.run(&format!("cd c{clone}; {command}"));
        assert!(!ran.stderr.contains("error:"), "{command}\n{}", ran.stderr);
        self.json(clone, "git tsdb conflicts --format jsonl")
    }

    fn resolve(&mut self, clone: usize, stopped: &Ran) {
        let conflicts = self.json(clone, "git tsdb conflicts --format jsonl");
        assert!(
            !conflicts.is_empty(),
            "git stopped without a conflict:\n{}{}",
            stopped.stdout,
            stopped.stderr
        );
        for conflict in self.pair_files(clone, conflicts) {
            self.conflicts.insert(conflict["kind"].as_str().unwrap().into());
            let fields = conflict["fields"].as_object().unwrap();
            let joined = |(key, sides): (&String, &Value)| {
                let all = numbers(&sides["ours"])
                    .into_iter()
                    .chain(numbers(&sides["theirs"]))
                    .collect::<BTreeSet<_>>();
                all.iter()
                    .skip(if key == "tags" { 0 } else { all.len() - 1 })
                    .map(|number| format!(" {key}={number}"))
                    .collect::<String>()
            };
            let choice = match conflict["kind"].as_str().unwrap() {
                "modify/delete" if fields.values().all(|sides| sides["ours"].is_null()) => "--ours".into(),
                "modify/delete" => "--theirs".into(),
                _ => format!("--set{}", fields.iter().map(joined).collect::<String>()),
            };
            self.ok(clone, &format!("git tsdb resolve {TABLE} {} {choice}", conflict["id"]));
        }
    }

    /// Like [`Self::finish`], for a command that brings in what `peer` has shared.
    fn take_from(&mut self, clone: usize, peer: usize, start: &str, go_on: &str) {
        self.finish(clone, &format!("git fetch -q ../c{peer} shared; {start}"), go_on);
        self.known[clone].extend(self.shared[peer].iter().cloned());
    }

    /// Runs `start`, and then `go_on` for as long as git stops at a conflict.
    fn finish(&mut self, clone: usize, start: &str, go_on: &str) {
        let mut command = start;
        while let Some(stopped) = Some(self.sandbox.run(&format!("cd c{clone}; {command}"))).filter(|ran| ran.code != 0)
        {
            self.resolve(clone, &stopped);
            command = go_on;
        }
    }

    fn merge(&mut self, clone: usize, peer: usize) {
        self.take_from(clone, peer, "git merge FETCH_HEAD", "git commit -qm Merge");
    }

    fn share(&mut self, clone: usize) {
        self.ok(clone, "git branch -f shared");
        self.shared[clone] = self.known[clone].clone();
    }

    fn check(&self, clone: usize) {
        let record = |record: Value| {
            let fields = record.as_object().unwrap().iter().filter(|(key, _)| *key != "_uuid");
            (
                record["_uuid"].as_str().unwrap().into(),
                fields.map(|(key, value)| (key.clone(), numbers(value))).collect(),
            )
        };
        let read = self.json(
            clone,
            &format!("git tsdb compact --check; git diff --quiet HEAD; git tsdb export {TABLE} --format jsonl"),
        );
        let (read, expected): (Table, _) = (read.into_iter().map(record).collect(), expected(&self.known[clone]));
        for id in read.keys().chain(expected.keys()) {
            let history = || {
                self.ok(
                    clone,
                    &format!("git log --graph --oneline -30; git tsdb log {TABLE} {id}"),
                )
            };
            assert_eq!(read.get(id), expected.get(id), "{id}\n{}", history());
        }
    }

    fn step(&mut self) {
        let clone = self.random.usize(..CLONES);
        let peer = (clone + self.random.usize(1..CLONES)) % CLONES;
        if self.reshapes && self.random.usize(..3) == 0 {
            self.reshape(clone);
        }
        match self.random.usize(..11) {
            0..=3 => self.edit(clone),
            10 => {
                self.edit_and(clone, "git stash -q");
                self.merge(clone, peer);
                self.finish(clone, "git stash pop", "git stash drop");
                self.ok(clone, "git commit -qam Edit --allow-empty");
            }
            4..=6 => {
                self.merge(clone, peer);
                self.share(clone);
            }
            // Each merges what the other had before: a criss-cross.
            7 => {
                [clone, peer].into_iter().for_each(|one| self.share(one));
                self.merge(clone, peer);
                self.merge(peer, clone);
                [clone, peer].into_iter().for_each(|one| self.share(one));
                self.check(peer);
            }
            // Only commits that nobody else has may be rebased.
            _ => {
                self.merge(peer, clone);
                self.share(peer);
                self.check(peer);
                self.edit(clone);
                self.take_from(clone, peer, "git rebase FETCH_HEAD", "git rebase --continue");
                self.share(clone);
            }
        }
        self.check(clone);
    }
}

#[test]
fn no_record_is_lost_or_resurrected_and_clones_converge() {
    soak("true", false);
}

#[test]
fn the_same_holds_for_a_split_table() {
    soak("git tsdb split t.dov --parts 3", false);
}

#[test]
fn the_same_holds_while_the_table_is_split_joined_and_renamed() {
    soak("true", true);
}

/// `lay_out` is a command that gives the empty table its layout.
fn soak(lay_out: &str, reshapes: bool) {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    for seed in setting("SOAK_FIRST", 0)..setting("SOAK_SEEDS", 1) {
        println!("seed {seed}");
        let sandbox = Sandbox::new();
        sandbox.ok(&format!(
            "git init -q c0; cd c0; git tsdb install; echo > t.dov; {lay_out}
            git add .; git commit -qm Start; git branch shared"
        ));
        (1..CLONES).for_each(|clone| {
            drop(sandbox.ok(&format!(
                "git clone -q c0 c{clone}; cd c{clone}; git tsdb install; git branch shared"
            )))
        });
        let mut team = Team {
            sandbox,
            random: fastrand::Rng::with_seed(seed),
            counter: 0,
            known: Default::default(),
            shared: Default::default(),
            conflicts: BTreeSet::new(),
            reshapes,
        };
        (0..setting("SOAK_STEPS", 60)).for_each(|_| team.step());
        (0..CLONES).for_each(|clone| team.share(clone));
        // Each takes in the others in its own order, so they reach the same edits by different merges.
        for clone in 0..CLONES {
            (1..CLONES).for_each(|offset| team.merge(clone, (clone + offset) % CLONES));
            team.check(clone);
        }
        assert!(team.known.iter().all(|edits| *edits == team.known[0]));
        assert!(team.conflicts.contains("field"));
        assert_eq!(team.conflicts.contains("table/layout"), reshapes);
    }
}
