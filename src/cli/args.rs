//! Arguments that several commands take.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Failure, say};
use crate::format::action::{Op, fold_repeats};
use crate::format::{Field, Id, Key, Problem, Value};
use crate::search;
use crate::store::Snapshot;
use crate::support::Doing;
use crate::support::text::{self, did_you_mean, quoted};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    Text,
    Jsonl,
}

/// A file, or stdin for `-`, and its name for messages.
pub fn open_input(path: &Path) -> Result<(String, Box<dyn Read>), Failure> {
    if path != Path::new("-") {
        return Ok((text::path(path), Box::new(File::open(path).doing("read", path)?)));
    }
    if std::io::IsTerminal::is_terminal(&std::io::stdin()) {
        say::note("Reading from the terminal; end with Ctrl-D.");
    }
    Ok(("stdin".into(), Box::new(std::io::stdin().lock())))
}

pub fn id(typed: &str) -> Result<Id, Problem> {
    Id::parse(typed.as_bytes())
}

/// The ids in order, each once.
pub fn sorted_ids(typed: &[String]) -> Result<Vec<Id>, Problem> {
    let mut ids = typed.iter().map(|typed| id(typed)).collect::<Result<Vec<_>, _>>()?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

pub fn class(typed: &str) -> Result<char, &'static str> {
    typed.parse().ok().filter(char::is_ascii_uppercase).ok_or("a class is one capital letter, A to Z")
}

pub fn key(typed: &str) -> Result<Key<'static>, Problem> {
    if typed.is_empty() { Err(Problem::EmptyKey) } else { Ok(Key::from_text(typed.as_bytes()).into_owned()) }
}

/// Literal `key=value` arguments and keys to remove, as the fields of an action.
pub fn fields<'a>(pairs: &'a [String], unset: &[Key<'a>]) -> Result<Vec<Field<'a>>, Failure> {
    let mut fields: Vec<Field> = unset.iter().map(|key| (key.clone(), Value::REMOVAL)).collect();
    for pair in pairs {
        let Some((name, value)) = pair.split_once('=').filter(|(name, _)| !name.is_empty()) else {
            return Err(Failure::usage(
                format!("{} is not key=value", quoted(pair)),
                "quote a value that has spaces: name='Ada Lovelace'",
            ));
        };
        fields.push((Key::from_text(name.as_bytes()), Value::from_text(value.as_bytes())));
    }
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(fold_repeats(fields, Op::Patch)?)
}

/// The error for an id that is not in `place`, naming a known one that it may be a slip for.
pub fn unknown_id(id: Id, place: &str, known: impl Iterator<Item = Id>) -> Failure {
    let distance =
        |other: &Id| id.as_bytes().iter().zip(other.as_bytes()).filter(|(a, b)| !a.eq_ignore_ascii_case(b)).count();
    let guess =
        known.filter(|other| distance(other) <= 2).min_by_key(distance).map(|other| format!("did you mean {other}?"));
    Failure::new(
        format!("there is no record {id} in {place}"),
        guess.unwrap_or("`git tsdb query` finds a record's id by its values".into()),
    )
}

/// What to suggest for a key that isn't among `known`.
pub fn key_hint(key: &Key, known: &[Key]) -> String {
    const LISTED: usize = 12;
    let names: Vec<String> = known.iter().map(Key::name).collect();
    did_you_mean(&key.name(), &names).unwrap_or_else(|| match names.len() {
        0 => "there are no keys at all".into(),
        count => {
            format!("the keys are {}{}", names[..count.min(LISTED)].join(", "), if count > LISTED { ", …" } else { "" })
        }
    })
}

pub fn unknown_key(key: &Key, place: &str, known: &[Key]) -> Failure {
    Failure::new(format!("there is no key {} in {place}", quoted(key.name())), key_hint(key, known))
}

/// Fails unless each key occurs in one of the snapshots.
pub fn require_keys(keys: &[Key], place: &str, snapshots: &[&Snapshot]) -> Result<(), Failure> {
    match keys.iter().find(|key| !snapshots.iter().any(|snapshot| search::has_key(snapshot, key))) {
        Some(key) => {
            Err(unknown_key(key, place, &snapshots.last().map(|last| search::keys_of(last)).unwrap_or_default()))
        }
        None => Ok(()),
    }
}
