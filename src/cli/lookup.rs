//! `--where key=value`, which stands for an id wherever a command takes one.

use std::collections::BTreeSet;
use std::path::Path;

use super::{CommandError, args};
use crate::format::{Id, Key};
use crate::search::{self, Predicate};
use crate::store::Snapshot;
use crate::support::text::{self, did_you_mean, quoted};

/// The conditions that name one record.
#[derive(clap::Args)]
pub struct Where {
    /// In place of an id: the one record that has this value. Repeat it to narrow the choice
    #[arg(long = "where", value_name = "KEY=VALUE", value_parser = parse_condition)]
    conditions: Vec<Condition>,
}

#[derive(Clone)]
struct Condition {
    key: Key<'static>,
    value: String,
}

fn parse_condition(typed: &str) -> Result<Condition, String> {
    let (key, value) = typed.split_once('=').ok_or("write key=value, as in name=Ada")?;
    Ok(Condition {
        key: args::key(key).map_err(|error| error.to_string())?,
        value: value.into(),
    })
}

impl Condition {
    fn as_typed(&self) -> String {
        format!("{}={}", self.key.name(), self.value)
    }
}

impl Where {
    /// Whether the user gave the flag.
    pub fn is_given(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// The conditions, for a message.
    pub fn as_typed(&self) -> String {
        let typed: Vec<String> = self.conditions.iter().map(|one| quoted(one.as_typed())).collect();
        typed.join(" and ")
    }

    /// What a record must meet.
    pub fn predicate(&self) -> Predicate {
        let tests = self
            .conditions
            .iter()
            .map(|one| Predicate::Field(one.key.clone(), one.value.clone().into()));
        Predicate::All(tests.collect())
    }

    /// The ids of the records in `records` that meet the conditions.
    pub fn matches(&self, records: &Snapshot) -> BTreeSet<Id> {
        search::matches(records, &self.predicate())
            .map(|record| record.id())
            .collect()
    }

    /// The id of the one record in `records`, a version of the table at `path`, that meets the conditions.
    pub fn find(&self, path: &Path, records: &Snapshot) -> Result<Id, CommandError> {
        self.only(path, &self.matches(records), records)
    }

    /// The one id in `found`. For none, the error suggests a key or a value from `records`.
    pub fn only(&self, path: &Path, found: &BTreeSet<Id>, records: &Snapshot) -> Result<Id, CommandError> {
        const LISTED: usize = 5;
        let typed = self.as_typed();
        let name = text::path(path);
        let ids: Vec<&str> = found.iter().take(LISTED).map(Id::as_str).collect();
        match found.first() {
            Some(&id) if found.len() == 1 => Ok(id),
            Some(_) => Err(CommandError::new(
                format!(
                    "{} records in {name} have {typed}, and --where must match exactly one",
                    found.len()
                ),
                format!(
                    "add another --where, or name the record by its id, such as {}",
                    ids.join(" or ")
                ),
            )),
            None => Err(CommandError::new(
                format!("no record in {name} has {typed}"),
                self.hint_for_none(path, records),
            )),
        }
    }

    fn hint_for_none(&self, path: &Path, records: &Snapshot) -> String {
        const MOST_COMPARED: usize = 100_000;
        for Condition { key, value } in &self.conditions {
            if !search::has_key(records, key) {
                return args::key_hint(key, &search::keys_of(records));
            }
            let values = records
                .records()
                .take(MOST_COMPARED)
                .filter_map(|record| record.get(key));
            let values: Vec<String> = values
                .map(|value| String::from_utf8_lossy(&value.text()).into())
                .collect();
            if !values.contains(value)
                && let Some(guess) = did_you_mean(value, values)
            {
                return guess;
            }
        }
        format!(
            "`git tsdb query {} --format table` lists the records",
            text::shell_path(path)
        )
    }
}
