//! `--where key=value`, which stands for an id wherever a command takes one.

use std::collections::BTreeMap;
use std::path::Path;

use super::{CommandError, args};
use crate::model::{Id, Key, Record};
use crate::search::{self, Predicate};
use crate::store::Snapshot;
use crate::support::show::{self, did_you_mean, quoted};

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

/// An entry of what [`Where::matches`] gives.
pub fn id_and_name(record: Record) -> (Id, String) {
    (record.id(), record.name_text())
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

    /// The records in `records` that meet the conditions: the id of each, and what users call it.
    pub fn matches(&self, records: &Snapshot) -> BTreeMap<Id, String> {
        let predicate = self.predicate();
        if !records.has_ids() {
            // A search for bytes would miss a JSON string that looks like a number, which is spelled apart in a history.
            return records
                .records()
                .filter(|row| predicate.accepts(*row))
                .map(id_and_name)
                .collect();
        }
        search::matches(records, &predicate).map(id_and_name).collect()
    }

    /// The id of the one record in `records`, a version of the table at `path`, that meets the conditions.
    pub fn find(&self, path: &Path, records: &Snapshot) -> Result<Id, CommandError> {
        self.only(path, &self.matches(records), records)
    }

    /// The one record in `found`. For none, the error suggests a key or a value from `records`.
    pub fn only<K: Ord + Clone>(
        &self,
        path: &Path,
        found: &BTreeMap<K, String>,
        records: &Snapshot,
    ) -> Result<K, CommandError> {
        const LISTED: usize = 5;
        let typed = self.as_typed();
        let name = show::path(path);
        let ids: Vec<String> = found
            .values()
            .take(LISTED)
            .map(|name| show::excerpt(name.as_bytes()))
            .collect();
        let known_by = if !records.has_ids() { "key" } else { "id" };
        match found.keys().next() {
            Some(only) if found.len() == 1 => Ok(only.clone()),
            Some(_) => Err(CommandError::new(
                format!(
                    "{} records in {name} have {typed}, and --where must match exactly one",
                    found.len()
                ),
                format!(
                    "add another --where, or name the record by its {known_by}, such as {}",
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
            show::shell_path(path)
        )
    }
}
