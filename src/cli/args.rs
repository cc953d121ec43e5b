//! Ids, keys and fields as the user types them, and the errors for those that were mistyped.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::Path;
use std::sync::Arc;

use super::{CommandError, message};
use crate::model::action::{Op, fold_repeats};
use crate::model::{Field, FormatError, Id, Key, RecordName, Value};
use crate::schema::Type;
use crate::search;
use crate::store::{self, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::support::show::{self, did_you_mean, quoted};
use crate::table::Table;

/// The `--format` of a command that prints for people or for scripts.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum TextOrJson {
    #[value(alias = "table")]
    Text,
    Jsonl,
}

/// A JSON file may be one long line, so there the end of an object counts as the end of a line.
pub const JSON_ENDS: &[u8] = b"\r\n}";

/// All of a file or a pipe, and its name for messages. `ends` are the bytes that end a line.
pub fn read_input(path: &Path, ends: &[u8]) -> Result<(String, Arc<Bytes>), CommandError> {
    if path != Path::new("-") && path.is_file() {
        return Ok((show::path(path), store::read_whole(path)?));
    }
    let (name, input) = open_input(path)?;
    let bytes = store::read_stream(&name, input, ends)?;
    Ok((name, Arc::new(bytes)))
}

/// A file, or stdin for `-`, and its name for messages.
pub fn open_input(path: &Path) -> Result<(String, Box<dyn Read>), CommandError> {
    if path != Path::new("-") {
        return Ok((show::path(path), Box::new(File::open(path).context("read", path)?)));
    }
    if std::io::stdin().is_terminal() {
        message::note("Reading from the terminal; end with Ctrl-D.");
    }
    Ok(("stdin".into(), Box::new(std::io::stdin().lock())))
}

/// The value of `--class`.
pub fn class(typed: &str) -> Result<char, &'static str> {
    typed
        .parse()
        .ok()
        .filter(char::is_ascii_uppercase)
        .ok_or("a class is one capital letter, A to Z")
}

/// The name of a field, as literal text.
pub fn key(typed: &str) -> Result<Key<'static>, FormatError> {
    if typed.is_empty() {
        return Err(FormatError::EmptyKey);
    }
    Ok(Key::from_text(typed.as_bytes()).into_owned())
}

/// Literal `key=value` arguments and keys to remove, as the fields of an action on `table`.
pub fn fields<'a>(table: &Path, pairs: &'a [String], unset: &[Key<'a>]) -> Result<Vec<Field<'a>>, CommandError> {
    let mut fields: Vec<Field> = unset.iter().map(|key| (key.clone(), Value::REMOVAL)).collect();
    for pair in pairs {
        let Some((name, value)) = pair.split_once('=').filter(|(name, _)| !name.is_empty()) else {
            return Err(CommandError::usage(
                format!("{} is not FIELD=VALUE", quoted(pair)),
                "quote a value that has spaces, as in name='Ada Lovelace', and join the values of a key with commas",
            ));
        };
        fields.push((Key::from_text(name.as_bytes()), Value::from_text(value.as_bytes())));
    }
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    let mut fields = fold_repeats(fields, Op::Patch)?;
    // Repeating a key can't spell an array of one, so where the schema asks for an array, one value is that.
    if let Some(schema) = Table::schema(table, None)? {
        for (key, value) in &mut fields {
            if schema.type_of(key) == Some(Type::Array) && !value.is_array() && !value.is_removal() {
                *value = Value::from_elements([value.text()]);
            }
        }
    }
    Ok(fields)
}

/// In how many places two ids differ by more than their case.
fn distance(one: Id, other: Id) -> usize {
    one.as_bytes()
        .iter()
        .zip(other.as_bytes())
        .filter(|(a, b)| !a.eq_ignore_ascii_case(b))
        .count()
}

/// The error for a record that `place` lacks, with the one among `known` that may have been meant.
pub fn unknown_record(name: &RecordName, place: &str, known: impl Iterator<Item = RecordName>) -> CommandError {
    const MOST_COMPARED: usize = 100_000;
    let hint = match name {
        RecordName::Id(id) => {
            let near = known
                .map(|other| other.digest())
                .filter(|&other| distance(*id, other) <= 2);
            match near.min_by_key(|&other| distance(*id, other)) {
                Some(other) => format!("did you mean {other}?"),
                None => "check the id, or name the record by one of its fields with --where field=value".into(),
            }
        }
        RecordName::Key(key) => {
            // Any short key is one slip away from many others.
            let most = if key.len() > 2 { MOST_COMPARED } else { 0 };
            did_you_mean(key, known.take(most).map(|other| other.to_string())).unwrap_or(
                "give the value of its key, with commas between several; or name it with --where field=value".into(),
            )
        }
    };
    no_record(name, place, hint)
}

/// Like [`unknown_record`], with a hint of the caller's.
pub fn no_record(name: &RecordName, place: &str, hint: String) -> CommandError {
    let record = match name {
        RecordName::Id(id) => format!("record {id}"),
        RecordName::Key(key) => format!("record with the key {}", quoted(key)),
    };
    CommandError::new(format!("there is no {record} in {place}"), hint)
}

/// What to suggest for a key that isn't among `known`.
pub fn key_hint(key: &Key, known: &[Key]) -> String {
    const LISTED: usize = 12;
    let mut names: Vec<String> = known.iter().map(Key::name).collect();
    if let Some(guess) = did_you_mean(&key.name(), &names) {
        return guess;
    }
    if names.is_empty() {
        return "there are no fields at all".into();
    }
    if names.len() > LISTED {
        names.truncate(LISTED);
        names.push("…".into());
    }
    format!("the fields are {}", names.join(", "))
}

/// The error for a key that is not in `place`.
pub fn unknown_key(key: &Key, place: &str, known: &[Key]) -> CommandError {
    CommandError::new(
        format!("there is no field {} in {place}", quoted(key.name())),
        key_hint(key, known),
    )
}

/// Fails unless each key occurs in one of the snapshots.
pub fn require_keys(keys: &[Key], place: &str, snapshots: &[&Snapshot]) -> Result<(), CommandError> {
    for key in keys {
        if !snapshots.iter().any(|snapshot| search::has_key(snapshot, key)) {
            let known = snapshots.last().map(|last| search::keys_of(last)).unwrap_or_default();
            return Err(unknown_key(key, place, &known));
        }
    }
    Ok(())
}
