//! Asks about one conflict after another. Each answer is written at once, so stopping loses none.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use super::Target;
use super::settle::{Decision, Scope};
use crate::cli::out::Out;
use crate::cli::render::{BOLD, DIM, PLAIN, conflict as render};
use crate::cli::{CommandError, message};
use crate::format::{Id, Key, Value};
use crate::merge::{Choice, Conflict, ConflictKind};
use crate::repo::history::History;
use crate::support::text;

/// `None` at the end of the input.
fn ask(question: &str) -> io::Result<Option<String>> {
    write!(io::stderr(), "{question} ")?;
    io::stdin().lines().next().transpose()
}

pub fn confirm_redo(path: &Path) -> io::Result<bool> {
    let question = format!(
        "{} was merged by line. Redo the merge by record, from the index? [y/n]",
        text::path(path)
    );
    Ok(ask(&question)?.is_some_and(|answer| answer.trim().to_lowercase().starts_with('y')))
}

enum Answer {
    Decided(Decision),
    Skip,
    Quit,
}

fn is_by_field(conflict: &Conflict) -> bool {
    matches!(conflict.kind, ConflictKind::Field | ConflictKind::Unique)
}

/// Returns how many conflicts are left.
pub fn run(target: &Target, scope: &Scope) -> Result<usize, CommandError> {
    scope.check(&target.conflicts()?, &text::path(target.path))?;
    let repo = target.repo.as_ref();
    let is_rebasing = repo.is_some_and(|repo| repo.is_rebasing());
    if is_rebasing {
        message::note("In a rebase, theirs is your own work, and ours is the branch that you are rebasing onto.");
    }
    let history = |revision| History::of(repo?, revision, target.path, &|_| {}).ok();
    let mut sides = [
        history("HEAD"),
        ["MERGE_HEAD", "CHERRY_PICK_HEAD", "REBASE_HEAD"]
            .into_iter()
            .filter(|head| is_rebasing || *head != "REBASE_HEAD")
            .find_map(history),
    ];
    let mut skipped: HashSet<(Option<Id>, Option<Key>)> = HashSet::new();
    loop {
        let conflicts = target.conflicts()?;
        let mut questions = conflicts
            .iter()
            .filter(|conflict| scope.has_record(conflict))
            .flat_map(|conflict| {
                let keys = conflict.fields().into_iter().map(|(key, _)| Some(key.into_owned()));
                let keys: Vec<_> = if is_by_field(conflict) {
                    keys.collect()
                } else {
                    vec![None]
                };
                let keys = if keys.is_empty() { vec![None] } else { keys };
                keys.into_iter()
                    .filter(|key| key.as_ref().is_none_or(|key| scope.has_key(key)))
                    .map(move |key| (conflict, key))
            });
        let Some((conflict, key)) = questions.find(|(conflict, key)| !skipped.contains(&(conflict.id, key.clone())))
        else {
            return Ok(conflicts.len());
        };
        show(
            target.path,
            conflict,
            key.as_ref(),
            conflicts.len(),
            &mut sides,
            is_rebasing,
        )?;
        match answer(conflict, key.as_ref())? {
            Answer::Quit => return Ok(conflicts.len()),
            Answer::Skip => drop(skipped.insert((conflict.id, key))),
            Answer::Decided(decision) => {
                // An answer that is refused, by the schema for one, is asked for again.
                match target.settle(
                    &Scope {
                        ids: vec![conflict.id],
                        keys: key.into_iter().collect(),
                    },
                    &decision,
                ) {
                    Ok(settled) => settled
                        .new_ids
                        .iter()
                        .for_each(|id| message::note(format!("Theirs is now {id}."))),
                    Err(refusal) => drop(refusal.report()),
                }
            }
        }
    }
}

fn show(
    path: &Path,
    conflict: &Conflict,
    key: Option<&Key>,
    left: usize,
    sides: &mut [Option<History>; 2],
    is_rebasing: bool,
) -> Result<(), CommandError> {
    let mut out = Out::new();
    writeln!(out)?;
    out.paint(BOLD, render::heading(path, conflict))?;
    out.paint(DIM, format!("  [{left} left]"))?;
    writeln!(out)?;
    let fields = conflict.fields();
    let shown: Vec<_> = fields
        .iter()
        .filter(|(other, _)| key.is_none_or(|key| key == other))
        .collect();
    let labels = ["base  ", "ours  ", "theirs"];
    for (side, label) in labels.into_iter().enumerate() {
        let values = shown
            .iter()
            .map(|(key, values)| format!("{}: {}", render::key_name(key), render::value(values[side].as_ref())));
        let is_absent = conflict.id.is_some() && conflict.records()[side].is_none();
        out.paint(
            PLAIN,
            format!(
                "  {label}  {}",
                if is_absent {
                    "(no record)".into()
                } else {
                    values.collect::<Vec<_>>().join(", ")
                }
            ),
        )?;
        if let Some((history, id)) = side
            .checked_sub(1)
            .and_then(|side| sides[side].as_mut())
            .zip(conflict.id)
        {
            let keys: Vec<Key> = key.cloned().into_iter().collect();
            let last_change = history.log(Some(id), &keys, |entry| {
                let day = entry.commit.date.get(..10).unwrap_or_default();
                ControlFlow::Break(format!("  ({}, {day}: {})", entry.commit.author, entry.commit.subject))
            });
            out.paint(DIM, last_change?.unwrap_or_default())?;
        }
        out.paint(
            BOLD,
            if is_rebasing && side == 2 {
                "  ← your own work"
            } else {
                ""
            },
        )?;
        writeln!(out)?;
    }
    out.finish().map(drop)
}

fn answer(conflict: &Conflict, key: Option<&Key<'static>>) -> io::Result<Answer> {
    let (editable, is_add_add) = (
        key.filter(|key| !key.is_comments()),
        conflict.kind == ConflictKind::AddAdd,
    );
    let extra = if editable.is_some() {
        " [e]dit,"
    } else if is_add_add {
        " [k]eep both,"
    } else {
        ""
    };
    loop {
        let Some(typed) = ask(&format!("Keep [o]urs, [t]heirs, [b]ase,{extra} [s]kip or [q]uit?"))? else {
            return Ok(Answer::Quit);
        };
        return Ok(match (typed.trim().to_lowercase().as_str(), editable) {
            ("o" | "ours", _) => Answer::Decided(Decision::Take(Choice::Ours)),
            ("t" | "theirs", _) => Answer::Decided(Decision::Take(Choice::Theirs)),
            ("b" | "base", _) => Answer::Decided(Decision::Take(Choice::Base)),
            ("k" | "both", _) if is_add_add => Answer::Decided(Decision::Both),
            ("e" | "edit", Some(key)) => match ask(&format!("New value for {}:", render::key_name(key)))? {
                Some(value) => Answer::Decided(Decision::Set(vec![(
                    key.clone(),
                    Some(Value::from_text(value.as_bytes()).into_owned()),
                )])),
                None => Answer::Quit,
            },
            ("s" | "skip", _) => Answer::Skip,
            ("q" | "quit", _) => Answer::Quit,
            _ => continue,
        });
    }
}
