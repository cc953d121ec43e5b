//! Choosing records and printing them: what `query`, `filter` and `export` share.

use std::io::Write;
use std::path::Path;

use super::out::Out;
use super::render::table::Table;
use super::source::{Revision, Source};
use super::{CommandError, Outcome, args, message};
use crate::exchange::csv_out::{Columns, CsvWriter};
use crate::exchange::{ID_COLUMN, json_out};
use crate::format::{Key, Record, Value, write_record};
use crate::search::{self, Criteria, Language, Narrowed, Predicate};
use crate::store::Snapshot;
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;
use crate::support::text::{self, quoted};

#[derive(clap::Args)]
pub struct Selection {
    /// Take records that meet any criterion, not all of them
    #[arg(long)]
    union: bool,
    /// Show only these fields, in this order
    #[arg(long, value_delimiter = ',', value_name = "KEY,…", value_parser = args::key)]
    fields: Vec<Key<'static>>,
    /// Order by this field: numbers as numbers, then text, then records without it
    #[arg(long, value_name = "KEY", value_parser = args::key)]
    sort: Option<Key<'static>>,
    /// Stop after this many records
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    pub revision: Revision,
}

/// The records that a selection found.
pub struct Selected<'a> {
    selection: &'a Selection,
    source: Source,
    predicate: Predicate,
    candidates: Snapshot,
    sorted: Option<search::SortedRecords>,
}

pub fn is_criteria_file(argument: &str, language: Language) -> bool {
    argument == "-"
        || argument.ends_with(if language == Language::Query { ".qtv" } else { ".ftv" })
            && !argument.contains(['=', ' '])
        || Path::new(argument)
            .extension()
            .is_some_and(|end| end == "qtv" || end == "ftv")
            && Path::new(argument).is_file()
}

/// Narrows the search, and warns of the records that numeric tests pass over.
pub fn candidates(source: &Source, predicate: &Predicate) -> Result<Snapshot, CommandError> {
    let Narrowed { snapshot, skipped } = source.narrow(predicate)?;
    let mut said = std::collections::HashSet::new();
    for (test, count) in predicate.numeric_tests().into_iter().zip(skipped) {
        if count > 0 && said.insert(test.to_string()) {
            message::warning(format!("'{test}' skipped {count} record(s) with non-numeric value"));
        }
    }
    Ok(snapshot)
}

impl Selection {
    pub fn names_fields(&self) -> bool {
        !self.fields.is_empty()
    }

    pub fn select(
        &self,
        database: &Path,
        language: Language,
        arguments: &[String],
    ) -> Result<Selected<'_>, CommandError> {
        let mut criteria = Criteria::new(language, self.union);
        for argument in arguments {
            if is_criteria_file(argument, language) {
                let (name, input) = args::open_input(Path::new(argument))?;
                criteria.add_file(&name, input)?;
            } else {
                criteria.add_argument(argument)?;
            }
        }
        let (predicate, source) = (criteria.finish()?, self.revision.open(database)?);
        let candidates = candidates(&source, &predicate)?;
        let named: Vec<_> = self
            .fields
            .iter()
            .chain(&self.sort)
            .filter(|key| key.stored() != ID_COLUMN.as_bytes())
            .collect();
        for key in named.into_iter().filter(|key| !search::has_key(&candidates, key)) {
            let all = source.snapshot()?;
            if all.records().next().is_some() {
                args::require_keys(std::slice::from_ref(key), &text::path(database), &[all])?;
            }
        }
        let sorted = self
            .sort
            .as_ref()
            .map(|key| search::sorted_by(search::matches(&candidates, &predicate), key));
        Ok(Selected {
            selection: self,
            sorted: sorted.transpose().spilling()?,
            source,
            predicate,
            candidates,
        })
    }
}

impl Selected<'_> {
    /// The records that were found, and perhaps others.
    pub fn candidates(&self) -> &Snapshot {
        &self.candidates
    }

    /// The records that were found, in id order.
    pub fn to_snapshot(&self) -> Result<Snapshot, CommandError> {
        if self.predicate.accepts_all() && self.selection.limit.is_none() {
            return Ok(self.candidates.clone());
        }
        let mut ids: Vec<_> = self.records().map(Record::id).collect();
        ids.sort_unstable();
        let mut found = RopeBuilder::borrowing([self.candidates.rope()]);
        let mut records = self
            .candidates
            .records()
            .filter(|record| ids.binary_search(&record.id()).is_ok());
        records.try_for_each(|record| found.push(record.text())).spilling()?;
        Ok(Snapshot::of_some(found.finish().spilling()?, None))
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let all: Box<dyn Iterator<Item = Record>> = match &self.sorted {
            Some(sorted) => Box::new(sorted.records()),
            None => Box::new(search::matches(&self.candidates, &self.predicate)),
        };
        all.take(self.selection.limit.unwrap_or(usize::MAX))
    }

    /// The columns after the id: those asked for, or else every key of the records.
    pub fn columns(&self) -> Vec<Key<'_>> {
        let mut seen = std::collections::HashSet::from([ID_COLUMN.as_bytes()]);
        match &self.selection.fields[..] {
            [] if self.predicate.accepts_all() && self.selection.limit.is_none() => search::keys_of(&self.candidates),
            [] => search::keys_in(self.records()).into_iter().collect(),
            fields => fields.iter().filter(|key| seen.insert(key.stored())).cloned().collect(),
        }
    }

    /// The fields of `record` that were asked for, in key order.
    pub fn fields<'r>(&self, record: Record<'r>) -> impl Iterator<Item = (Key<'r>, Value<'r>)> {
        let wanted = &self.selection.fields;
        record
            .fields()
            .filter(move |(key, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted.stored() == key.stored()))
    }

    pub fn confirm(&self) -> Result<(), CommandError> {
        Ok(self.source.confirm()?)
    }
}

/// Says why a search may have found nothing. Only the first records are looked at for a likely key.
pub fn explain_nothing(source: &Source, predicate: &Predicate) -> Result<(), CommandError> {
    const SAMPLE: usize = 200;
    let all = source.snapshot()?;
    let sample: Vec<String> = search::keys_in(all.records().take(SAMPLE))
        .iter()
        .map(Key::name)
        .collect();
    for key in predicate
        .keys()
        .into_iter()
        .take(SAMPLE)
        .filter(|key| !sample.contains(&key.name()))
    {
        if let Some(guess) = text::did_you_mean(&key.name(), &sample).filter(|_| !search::has_key(all, key)) {
            message::warning(format!("no record has the key {}", quoted(key.name())));
            message::hint(guess);
        }
    }
    if let Some(key) = predicate.unquoted_key(&sample) {
        message::warning(format!("only the first word of {} was taken as the key", quoted(key)));
        message::hint(search::quoting_hint(key));
    }
    let is_key_and_space = |token: &&[u8]| {
        sample.iter().any(|key| {
            token
                .strip_prefix(key.as_bytes())
                .is_some_and(|rest| rest.starts_with(b" "))
        })
    };
    if let Some(token) = predicate.tokens().into_iter().find(is_key_and_space) {
        message::warning(format!(
            "{} was sought as one token; spaces may stand where a tab belongs",
            quoted(token)
        ));
        message::hint("a tab separates key and value in a file, and = does on the command line");
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Ids,
    Dov,
    Jsonl,
    Csv,
    Table,
}

#[derive(clap::Args)]
pub struct Search {
    /// What to print [default: ids, or a table with --fields]
    #[arg(long)]
    format: Option<Format>,
    /// Print only how many records match
    #[arg(long, conflicts_with = "format")]
    count: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Search {
    /// `arguments` are the database and the criteria; a file of criteria may come first.
    pub fn run(&self, language: Language, database: String, mut arguments: Vec<String>) -> Outcome {
        let is_swapped = database != "-" && !arguments.is_empty() && is_criteria_file(&database, language);
        let database = if is_swapped {
            std::mem::replace(&mut arguments[0], database)
        } else {
            database
        };
        let found = self.selection.select(Path::new(&database), language, &arguments)?;
        let format = self.format.unwrap_or(if self.selection.fields.is_empty() {
            Format::Ids
        } else {
            Format::Table
        });
        let mut out = if format == Format::Table && !self.count {
            Out::paged()
        } else {
            Out::new()
        };
        let mut records = found.records().peekable();
        let is_empty = records.peek().is_none();
        match format {
            _ if self.count => writeln!(out, "{}", records.count())?,
            Format::Ids => records.try_for_each(|record| {
                out.write_all(record.id().as_bytes())
                    .and_then(|()| out.write_all(b"\n"))
            })?,
            Format::Dov if self.selection.fields.is_empty() => {
                records.try_for_each(|record| out.write_all(record.line()))?
            }
            Format::Dov => {
                for record in records {
                    let mut line = Vec::new();
                    // A record with none of the fields comes out as its id alone.
                    let _ = write_record(record.id(), found.fields(record), &mut line);
                    out.write_all(&line)?;
                }
            }
            Format::Jsonl => {
                records.try_for_each(|record| {
                    json_out::write_record(&mut out, record.id(), found.fields(record)).and_then(|()| writeln!(out))
                })?;
            }
            Format::Csv => {
                CsvWriter::new(&mut out, b',', false).write_table(&Columns::new(&found.columns()), records)?
            }
            Format::Table if is_empty => {}
            Format::Table => {
                let keys = found.columns();
                let (columns, mut values) = (Columns::new(&keys), Vec::new());
                let mut table = Table::new(&mut out, columns.names());
                for record in records {
                    columns.fill(record, &mut values);
                    let cells = values
                        .iter()
                        .map(|value| value.as_ref().map(Value::text).unwrap_or_default());
                    table.push([record.id().as_bytes()[..].into()].into_iter().chain(cells))?;
                }
                table.finish()?;
            }
        }
        found.confirm()?;
        let exit = out.finish()?;
        if is_empty {
            explain_nothing(&found.source, &found.predicate)?;
        }
        Ok(exit)
    }
}
