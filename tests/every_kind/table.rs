//! A table of some kind in a repository. What it reports is put in words that name no kind.

use std::collections::BTreeMap;

use serde_json::Value;

use super::rows::{COLUMNS, Cells, Rows};
use crate::support::*;

/// A record's id is this and its code, so that a record and a row can be told to be the same.
const ID_START: &str = "NGk26cHcv";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Dotsv,
    Split,
    Csv,
    JsonLines,
    /// An indented array of objects.
    Json,
}

pub const KINDS: [Kind; 5] = [Kind::Dotsv, Kind::Split, Kind::Csv, Kind::JsonLines, Kind::Json];

/// What came of a merge, with the committed rows after each choice.
#[derive(Debug, PartialEq)]
pub struct Merged {
    /// Each is like `field LIM mayor=Ana|Eva|Luis`, with the values of the base, ours and theirs.
    pub conflicts: Vec<String>,
    pub after_ours: Rows,
    pub after_theirs: Rows,
}

pub struct Table {
    kind: Kind,
    name: &'static str,
    sandbox: Sandbox,
}

impl Table {
    /// Commits `rows`, with a schema unless that is empty.
    pub fn new(kind: Kind, schema: &str, rows: &Rows) -> Self {
        let (name, set_up) = match kind {
            Kind::Dotsv => ("t.dov", "true"),
            Kind::Split => ("t.dov", "git tsdb split t.dov --parts 2"),
            Kind::Csv => ("t.csv", "git tsdb track t.csv --key code"),
            Kind::JsonLines => ("t.jsonl", "git tsdb track t.jsonl --key code"),
            Kind::Json => ("t.json", "git tsdb track t.json --key code"),
        };
        let sandbox = Sandbox::repo();
        if !schema.is_empty() {
            sandbox.write("t.schema.toml", schema);
        }
        let table = Self { kind, name, sandbox };
        table.save(&Rows::default(), rows);
        table.sandbox.ok(&format!("{set_up}; git add .; git commit -qm Base"));
        table
    }

    /// Replaces the rows in the work tree, as the users of this kind do.
    fn save(&self, old: &Rows, new: &Rows) {
        match self.kind {
            Kind::Dotsv | Kind::Split => {
                self.sandbox.write("../edit.atv", &actions(old, new));
                self.sandbox.ok("git tsdb apply t.dov ../edit.atv");
            }
            Kind::Csv => self.sandbox.write(self.name, &csv(new)),
            Kind::JsonLines => self.sandbox.write(self.name, &json_lines(new)),
            Kind::Json => self.sandbox.write(self.name, &json_array(new)),
        }
    }

    pub fn commit(&self, old: &Rows, new: &Rows, subject: &str) {
        self.save(old, new);
        self.sandbox.ok(&format!("git commit -qam {subject}"));
    }

    /// Commits each side on a branch of its own.
    pub fn diverge(&self, base: &Rows, ours: &Rows, theirs: &Rows) {
        self.sandbox.ok("git switch -qc topic");
        self.commit(base, theirs, "Theirs");
        self.sandbox.ok("git switch -q main");
        self.commit(base, ours, "Ours");
        self.sandbox.ok("git tag ours");
    }

    /// Merges, makes one choice after another for the row with each code, and gives the conflicts that are left.
    pub fn conflicts_after(&self, choices: &[(&str, &str)]) -> Vec<String> {
        self.sandbox.says(1, "git merge topic", &["CONFLICT"]);
        for (code, choice) in choices {
            let ran = self.sandbox.run(&format!(
                "git tsdb resolve {} {} {choice}",
                self.name,
                self.name_of(code)
            ));
            assert!(ran.stderr.contains(" left."), "{}", ran.stderr);
        }
        self.report("conflicts", "kind", &["base", "ours", "theirs"])
    }

    fn name_of(&self, code: &str) -> String {
        match self.kind {
            Kind::Dotsv | Kind::Split => format!("{ID_START}{code}"),
            Kind::Csv | Kind::JsonLines | Kind::Json => code.into(),
        }
    }

    /// Merges the sides, once for each choice.
    pub fn merge(&self, base: &Rows, ours: &Rows, theirs: &Rows) -> Merged {
        self.diverge(base, ours, theirs);
        let (conflicts, after_ours) = self.merge_choosing("--ours");
        let mut after_theirs = after_ours.clone();
        if !conflicts.is_empty() {
            self.sandbox.ok("git reset -q --hard ours");
            after_theirs = self.merge_choosing("--theirs").1;
        }
        Merged {
            conflicts,
            after_ours,
            after_theirs,
        }
    }

    fn merge_choosing(&self, choice: &str) -> (Vec<String>, Rows) {
        let ran = self.sandbox.run("git merge topic");
        let said = format!("{:?}\n{}{}", self.kind, ran.stdout, ran.stderr);
        assert!(!said.contains("warning: "), "{said}");
        let conflicts = self.report("conflicts", "kind", &["base", "ours", "theirs"]);
        if ran.code != 0 && conflicts.is_empty() {
            return (
                vec![format!("git stopped, but no conflict is listed: {said}")],
                self.rows(),
            );
        }
        assert_eq!(ran.code == 0, conflicts.is_empty(), "{said}");
        if !conflicts.is_empty() {
            self.sandbox
                .ok(&format!("git tsdb resolve {choice}; git commit -qm Merge"));
        }
        self.sandbox.assert_clean();
        (conflicts, self.rows())
    }

    /// Each change is like `modified LIM mayor=Ana|Eva`, with the old value and the new.
    pub fn diff(&self, revisions: &str) -> Vec<String> {
        self.report(&format!("diff {revisions}"), "change", &["old", "new"])
    }

    pub fn restore(&self, codes: &[&str], flags: &str) {
        let ids: Vec<String> = codes.iter().map(|code| self.name_of(code)).collect();
        self.sandbox
            .ok(&format!("git tsdb restore {} {} {flags}", self.name, ids.join(" ")));
    }

    /// The rows in the work tree.
    pub fn rows(&self) -> Rows {
        let mut rows = Rows::default();
        for record in self.objects(&format!("filter {}", self.name)) {
            let mut cells: Cells = members(&record)
                .map(|(key, value)| (key.clone(), text(value)))
                .collect();
            let code = cells.remove("code").unwrap();
            assert_eq!(cells.remove("_uuid").unwrap().trim_start_matches(ID_START), code);
            assert!(rows.0.insert(code, cells).is_none(), "{record} is there twice");
        }
        rows
    }

    /// One sorted line for each object that `command` prints: its member `label`, its code, and these versions of each field.
    fn report(&self, command: &str, label: &str, versions: &[&str]) -> Vec<String> {
        let mut lines = Vec::new();
        for object in self.objects(command) {
            let id = text(&object["id"]);
            let mut line = format!("{} {}", text(&object[label]), id.trim_start_matches(ID_START));
            for (key, values) in members(&object["fields"]) {
                let values: Vec<String> = versions.iter().map(|version| text(&values[version])).collect();
                line += &format!(" {key}={}", values.join("|"));
            }
            lines.push(line);
        }
        lines.sort();
        lines
    }

    fn objects(&self, command: &str) -> Vec<Value> {
        let printed = self.sandbox.ok(&format!("exec git-tsdb {command} --format jsonl"));
        printed
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

/// In the order of their names.
fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object
        .as_object()
        .unwrap()
        .iter()
        .collect::<BTreeMap<_, _>>()
        .into_iter()
}

/// An absent value is `-`.
fn text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn actions(old: &Rows, new: &Rows) -> String {
    let mut actions = String::new();
    for code in old.0.keys().filter(|code| !new.0.contains_key(*code)) {
        actions += &format!("-{ID_START}{code}\n");
    }
    for (code, cells) in &new.0 {
        let fields: String = cells.iter().map(|(key, value)| format!("\t{key}={value}")).collect();
        actions += &format!("!{ID_START}{code}\tcode={code}{fields}\n");
    }
    actions
}

fn csv(rows: &Rows) -> String {
    let mut lines = format!("code,{}\n", COLUMNS.join(","));
    for (code, cells) in &rows.0 {
        let values = COLUMNS.map(|column| cells.get(column).map_or("", String::as_str));
        lines += &format!("{code},{}\n", values.join(","));
    }
    lines
}

fn json_array(rows: &Rows) -> String {
    let indented = |line: &str| {
        let members = line[1..line.len() - 1].replace(",\"", ",\n    \"");
        format!("\n  {{\n    {members}\n  }}")
    };
    format!(
        "[{}\n]\n",
        Vec::from_iter(json_lines(rows).lines().map(indented)).join(",")
    )
}

/// A number has no quotes.
fn json_lines(rows: &Rows) -> String {
    let member = |(key, value): (&String, &String)| match value.parse::<u32>() {
        Ok(number) => format!(",{key:?}:{number}"),
        Err(_) => format!(",{key:?}:{value:?}"),
    };
    let mut lines = String::new();
    for (code, cells) in &rows.0 {
        lines += &format!(
            "{{\"code\":{code:?}{}}}\n",
            cells.iter().map(member).collect::<String>()
        );
    }
    lines
}

/// Runs `body` on every kind before it judges, so that a failure shows all the kinds that differ.
#[track_caller]
pub fn assert_every_kind<T: PartialEq + std::fmt::Debug>(expected: T, body: impl Fn(Kind) -> T) {
    let mut differing = String::new();
    for kind in KINDS {
        let found = body(kind);
        if found != expected {
            differing += &format!("{kind:?}: {found:?}\n");
        }
    }
    assert!(differing.is_empty(), "Expected: {expected:?}\n{differing}");
}
