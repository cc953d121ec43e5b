//! `--where`, which chooses records by their fields, and means the same in every command.

use std::collections::BTreeMap;
use std::path::Path;

use super::{CommandError, args};
use crate::model::decimal::Decimal;
use crate::model::{Id, Key, Record};
use crate::search::{self, Comparison, Numbers, Operator, Predicate, Test};
use crate::store::Snapshot;
use crate::support::show::{self, did_you_mean, quoted};

/// Conditions that a record must all meet.
#[derive(clap::Args)]
pub struct Where {
    /// Choose records by a field: = and != compare text, and <, <=, > and >= compare numbers as numbers. Repeat it to narrow the choice
    #[arg(long = "where", value_name = "FIELD=VALUE", value_parser = Condition::parse)]
    conditions: Vec<Condition>,
}

/// One field, compared with a value.
#[derive(Clone)]
pub struct Condition {
    pub key: Key<'static>,
    pub comparison: Comparison,
    value: String,
    typed: String,
}

impl Condition {
    /// The first `=` ends the field's name, if there is one. So a value may hold any sign.
    pub fn parse(typed: &str) -> Result<Self, String> {
        const SIGNS: [(&str, Comparison); 6] = [
            ("!=", Comparison::NotEqual),
            ("<=", Comparison::AtMost),
            (">=", Comparison::AtLeast),
            ("=", Comparison::Equal),
            ("<", Comparison::Less),
            (">", Comparison::Greater),
        ];
        const FORMS: &str = "write a field, a sign and a value, as in name=Ada or 'age>=30'";
        let (start, value) = typed.split_at(typed.find('=').or(typed.find(['<', '>'])).ok_or(FORMS)? + 1);
        let (key, comparison) = SIGNS
            .into_iter()
            .find_map(|(sign, comparison)| Some((start.strip_suffix(sign)?, comparison)))
            .ok_or(FORMS)?;
        Ok(Self {
            key: args::key(key).map_err(|error| error.to_string())?,
            comparison,
            value: value.into(),
            typed: typed.into(),
        })
    }

    fn predicate(&self) -> Predicate {
        let not = |inner| Predicate::Not(Box::new(inner));
        let mut equal = Predicate::Field(self.key.clone(), self.value.clone().into());
        // An empty cell is a field that the record lacks.
        if self.value.is_empty() {
            equal = Predicate::Any(vec![equal, not(Predicate::Has(self.key.clone()))]);
        }
        let is_number = Decimal::parse(self.value.as_bytes()).is_some();
        match self.comparison {
            Comparison::Equal => equal,
            Comparison::NotEqual => not(equal),
            order => Predicate::Test(Test {
                operator: if is_number {
                    Operator::Numeric(order)
                } else {
                    Operator::Bytes(order)
                },
                key: self.key.clone(),
                operand: self.value.clone().into(),
                numbers: Numbers::Wide,
            }),
        }
    }
}

impl Where {
    /// Whether the user gave the flag.
    pub fn is_given(&self) -> bool {
        !self.conditions.is_empty()
    }

    /// The conditions, for a message.
    pub fn as_typed(&self) -> String {
        let typed: Vec<String> = self.conditions.iter().map(|one| quoted(&one.typed)).collect();
        typed.join(" and ")
    }

    /// The fields that must differ from a value.
    pub fn unequal_keys(&self) -> impl Iterator<Item = &Key<'static>> {
        self.conditions
            .iter()
            .filter(|one| one.comparison == Comparison::NotEqual)
            .map(|one| &one.key)
    }

    /// What a record must meet.
    pub fn predicate(&self) -> Predicate {
        Predicate::All(self.conditions.iter().map(Condition::predicate).collect())
    }

    /// The records in `records` that meet the conditions: the id of each, and what users call it.
    pub fn matches(&self, records: &Snapshot) -> BTreeMap<Id, String> {
        let predicate = self.predicate();
        let entry = |record: Record| {
            (
                record.id(),
                records.key.of(record).unwrap_or_else(|| record.name_text()),
            )
        };
        if !records.has_ids() {
            // A search for bytes would miss a JSON string that looks like a number, which is spelled apart in a history.
            return records
                .records()
                .filter(|row| predicate.accepts(*row))
                .map(entry)
                .collect();
        }
        search::matches(records, &predicate).map(entry).collect()
    }

    /// The ids of the records in `records`, a version of the table at `path`, that meet the conditions. It is an error if none does.
    pub fn find(&self, path: &Path, records: &Snapshot) -> Result<Vec<Id>, CommandError> {
        let found = self.matches(records);
        if found.is_empty() {
            self.only(path, &found, records)?;
        }
        Ok(found.into_keys().collect())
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
        let known_by = if !records.has_ids() || !records.key.is_empty() {
            "key"
        } else {
            "id"
        };
        match found.keys().next() {
            Some(only) if found.len() == 1 => Ok(only.clone()),
            Some(_) => Err(CommandError::new(
                format!(
                    "{} records in {name} have {typed}, and --where must match exactly one",
                    found.len()
                ),
                format!(
                    "add another --where, or name the record by its {known_by}, such as {}; --all takes every one",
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
        for Condition {
            key, value, comparison, ..
        } in &self.conditions
        {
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
            if *comparison == Comparison::Equal
                && !values.contains(value)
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
