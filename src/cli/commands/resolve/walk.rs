//! Asks about one conflict after another, on a terminal.
//!
//! The file is read again after each save, so the questions always follow what is in it. An answer that is refused
//! leaves its conflict there, and so is asked for again.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use super::report;
use crate::cli::out::Out;
use crate::cli::render::{BOLD, DIM, UNSTYLED, conflict as render};
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::git::merging::OwnWork;
use crate::merge::{Assignment, Conflict, ConflictKind, Rules, Sides, Version};
use crate::model::{Id, Key, Value};
use crate::ops::history::{History, Only};
use crate::ops::resolve::{Answer, Answers, ConflictedTable, Decision, Scope};
use crate::schema::{Schema, Type};
use crate::support::show;

/// What the user typed. `None` at the end of the input.
fn ask(question: &str) -> io::Result<Option<String>> {
    write!(io::stderr(), "{question} ")?;
    io::stdin().lines().next().transpose()
}

/// Asks whether to merge a file again that git has merged by line.
pub(super) fn confirm_redo(path: &Path) -> io::Result<bool> {
    let question = format!(
        "{} was merged by line. Redo the merge by record, from the index? [y/n]",
        show::path(path)
    );
    Ok(ask(&question)?.is_some_and(|answer| answer.trim().to_lowercase().starts_with('y')))
}

/// Asks about every conflict in `scope`, until none is left or the user quits.
pub(super) fn run(table: &ConflictedTable, scope: &Scope) -> Outcome {
    let schema = table.schema()?;
    let own_work = table.own_work();
    if let Some(own_work) = own_work {
        message::note(render::own_work_note(own_work));
    }
    let mut walk = Walk {
        table,
        scope,
        rules: Rules::of(schema.as_ref()),
        schema,
        own_work,
        histories: histories(table, own_work),
        skipped: HashSet::new(),
        answers: Answers::new(),
    };
    loop {
        let round = walk.round();
        let had_answers = !walk.answers.is_empty();
        // The answers so far are saved even if the round has ended in an error.
        if had_answers {
            walk.save();
        }
        if round? == Round::Quit || !had_answers {
            return Ok(Exit::Success);
        }
    }
}

/// The history of the table on each side, as far as it is known.
fn histories(table: &ConflictedTable, own_work: Option<OwnWork>) -> Sides<Option<History<'_>>> {
    let Some(repo) = &table.repo else {
        return Sides::default();
    };
    let revisions = Sides {
        base: None,
        ours: Some("HEAD".to_owned()),
        theirs: match own_work {
            Some(OwnWork::Stash) => Some("refs/stash".into()),
            _ => repo.incoming_commit().map(|commit| commit.to_string()),
        },
    };
    revisions.map(|revision| History::of(repo, &revision?, &table.path, &|_| {}).ok())
}

/// Why a pass over the file ended.
#[derive(PartialEq)]
enum Round {
    /// It reached the end, or it is time to save.
    Paused,
    Quit,
}

enum Reply {
    Decided(Decision),
    Skip,
    Quit,
}

/// What a question is about.
#[derive(PartialEq, Eq, Hash)]
enum Topic {
    /// A record, or one field of it.
    Record(Id, Option<Key<'static>>),
    /// The header or the footer, which only their text tells apart.
    Comments(Conflict),
}

struct Walk<'a> {
    table: &'a ConflictedTable,
    scope: &'a Scope,
    schema: Option<Schema>,
    rules: Rules,
    own_work: Option<OwnWork>,
    histories: Sides<Option<History<'a>>>,
    skipped: HashSet<Topic>,
    answers: Answers,
}

impl Walk<'_> {
    /// Goes through the file as it is now.
    fn round(&mut self) -> Result<Round, CommandError> {
        let file = self.table.read()?;
        let mut left = file.hunk_count();
        for written in file.conflicts() {
            let written = written?;
            if !self.scope.has_record(&written) {
                continue;
            }
            let conflict = self.table.reconcile(written.clone(), &self.rules)?;
            let mut is_all_answered = true;
            for key in self.questions(&conflict) {
                let topic = match conflict.id() {
                    Some(id) => Topic::Record(id, key.clone()),
                    None => Topic::Comments(written.clone()),
                };
                if self.skipped.contains(&topic) {
                    is_all_answered = false;
                    continue;
                }
                self.show(&conflict, key.as_ref(), left)?;
                match self.reply(&conflict, key.as_ref())? {
                    Reply::Quit => return Ok(Round::Quit),
                    Reply::Skip => {
                        self.skipped.insert(topic);
                        is_all_answered = false;
                    }
                    Reply::Decided(decision) => {
                        self.answers.add(&written, Answer { key, decision });
                        if self.answers.is_due() {
                            return Ok(Round::Paused);
                        }
                    }
                }
            }
            if is_all_answered {
                left -= 1;
            }
        }
        Ok(Round::Paused)
    }

    fn save(&mut self) {
        for result in self.answers.save(self.table) {
            match result {
                Ok(settled) => {
                    for id in settled.moved.new_ids() {
                        message::note(format!("Theirs is now {id}."));
                    }
                    report::side_effects(self.table, &settled);
                }
                Err(error) => {
                    CommandError::from(error).report();
                }
            }
        }
    }

    /// The fields to ask about one by one, or a single `None` to ask about the whole conflict.
    fn questions(&self, conflict: &Conflict) -> Vec<Option<Key<'static>>> {
        let fields = conflict.fields();
        if !conflict.is_about_fields() || fields.is_empty() {
            return vec![None];
        }
        let keys = fields.into_iter().map(|field| field.key.into_owned());
        keys.filter(|key| self.scope.has_key(key)).map(Some).collect()
    }

    fn show(&mut self, conflict: &Conflict, key: Option<&Key>, left: usize) -> Result<(), CommandError> {
        let mut out = Out::new();
        writeln!(out)?;
        out.paint(
            BOLD,
            render::heading(&self.table.path, conflict, &self.table.rules().unwrap_or_default()),
        )?;
        out.paint(DIM, format!("  [{left} left]"))?;
        writeln!(out)?;
        for version in Version::ALL {
            out.paint(
                UNSTYLED,
                format!("  {:<6}  {}", version.name(), values_of(version, conflict, key)),
            )?;
            out.paint(DIM, self.last_change(version, conflict, key)?)?;
            if self.own_work.is_some() && version == Version::Theirs {
                out.paint(BOLD, "  ← your own work")?;
            }
            writeln!(out)?;
        }
        if let Some(doubt) = render::doubt(conflict, &self.rules) {
            out.paint(UNSTYLED, format!("  {doubt}"))?;
            writeln!(out)?;
        }
        out.finish()?;
        Ok(())
    }

    /// Who last changed the record, or this field of it, in `version`. It is empty if that is not known.
    fn last_change(
        &mut self,
        version: Version,
        conflict: &Conflict,
        key: Option<&Key>,
    ) -> Result<String, CommandError> {
        let (Some(history), Some(name)) = (self.histories.get_mut(version), conflict.record_name()) else {
            return Ok(String::new());
        };
        // After a renumbering, the name may be another row's on this side.
        if !conflict.new_names.is_empty() {
            return Ok(String::new());
        }

        let found = history.log(Only::Named(name), key.cloned().as_slice(), |entry| {
            let day = entry.commit.date.get(..10).unwrap_or_default();
            ControlFlow::Break(format!("  ({}, {day}: {})", entry.commit.author, entry.commit.subject))
        })?;
        Ok(found.unwrap_or_default())
    }

    fn reply(&self, conflict: &Conflict, key: Option<&Key<'static>>) -> io::Result<Reply> {
        let editable = key.filter(|key| !key.is_comments());
        let is_add_add = conflict.kind == ConflictKind::AddAdd;
        let sides = match self.own_work {
            Some(_) => "[t]heirs (your own work), [o]urs",
            None => "[o]urs, [t]heirs",
        };
        let extra = match editable {
            Some(_) => " [e]dit,",
            None if is_add_add => " [k]eep both,",
            None => "",
        };
        loop {
            let Some(typed) = ask(&format!("Keep {sides}, [b]ase,{extra} [s]kip or [q]uit?"))? else {
                return Ok(Reply::Quit);
            };
            let decision = match (typed.trim().to_lowercase().as_str(), editable) {
                ("o" | "ours", _) => Decision::Take(Version::Ours),
                ("t" | "theirs", _) => Decision::Take(Version::Theirs),
                ("b" | "base", _) => Decision::Take(Version::Base),
                ("k" | "both", _) if is_add_add => Decision::Both(Vec::new()),
                ("e" | "edit", Some(key)) => return self.edit(conflict, key),
                ("s" | "skip", _) => return Ok(Reply::Skip),
                ("q" | "quit", _) => return Ok(Reply::Quit),
                _ => continue,
            };
            return Ok(Reply::Decided(decision));
        }
    }

    /// Asks for a new value. A field that is an array stays one.
    fn edit(&self, conflict: &Conflict, key: &Key<'static>) -> io::Result<Reply> {
        let records = conflict.records();
        let mut values = [records.ours, records.theirs]
            .into_iter()
            .filter_map(|record| record?.get(key));
        let is_array = match self.schema.as_ref().and_then(|schema| schema.type_of(key)) {
            Some(declared) => declared == Type::Array,
            None => values.any(|value| value.is_array()),
        };
        let form = if is_array { r#" (a, b or ["a","b"])"# } else { "" };
        loop {
            let Some(typed) = ask(&format!("New value for {}{form}:", render::key_name(key)))? else {
                return Ok(Reply::Quit);
            };
            let value = if is_array {
                parse_array(&typed)
            } else {
                Some(Value::from_text(typed.as_bytes()).into_owned())
            };
            if value.is_some() {
                let key = key.clone();
                return Ok(Reply::Decided(Decision::Set(vec![Assignment { key, value }])));
            }
            message::note("That is not an array. Put each element in double quotes, or leave out the brackets.");
        }
    }
}

/// What one version has in the field that is asked about, or in all that are in dispute.
fn values_of(version: Version, conflict: &Conflict, key: Option<&Key>) -> String {
    if conflict.id().is_some() && conflict.records().get(version).is_none() {
        return "(no record)".into();
    }
    let mut shown = Vec::new();
    for field in conflict.fields() {
        if key.is_none_or(|key| *key == field.key) {
            let value = render::value(field.values.get(version).as_ref());
            shown.push(format!("{}: {value}", render::disputed_name(conflict, &field.key)));
        }
    }
    shown.join(", ")
}

/// Reads `["a", "b"]`, or elements with commas between them. `None` for a mistyped array in brackets.
fn parse_array(typed: &str) -> Option<Value<'static>> {
    if typed.trim_start().starts_with('[') {
        return serde_json::from_str::<Vec<String>>(typed)
            .ok()
            .map(Value::from_elements);
    }
    let elements = typed.split(',').map(str::trim);
    Some(Value::from_elements(elements.filter(|element| !element.is_empty())))
}
