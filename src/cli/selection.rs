//! Choosing records and their fields: what `query`, `filter` and `export` share.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::lookup::{Condition, Where};
use super::record_json::RecordJson;
use super::source::Revision;
use super::{CommandError, args, message};
use crate::exchange::ID_COLUMN;
use crate::exchange::csv_out::Columns;
use crate::model::decimal::Decimal;
use crate::model::{Key, Record, Value};
use crate::schema::Schema;
use crate::search;
use crate::search::{Comparison, Criteria, Language, Narrowed, Predicate};
use crate::store::Snapshot;
use crate::support::rope::RopeBuilder;
use crate::support::show::quoted;
use crate::support::{FileContext, show};
use crate::table::Table;

/// The flags that choose records and fields.
#[derive(clap::Args)]
pub struct Selection {
    /// Take records that meet any criterion, not all of them
    #[arg(long)]
    union: bool,
    /// Show only these fields, in this order
    #[arg(long, value_delimiter = ',', value_name = "FIELD,…", value_parser = args::key)]
    fields: Vec<Key<'static>>,
    /// Order by this field, or with -FIELD from the greatest down: numbers, then text, then records without it
    #[arg(long, value_name = "FIELD", value_parser = args::key, allow_hyphen_values = true)]
    sort: Option<Key<'static>>,
    /// Stop after this many records
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    conditions: Where,
    #[command(flatten)]
    pub revision: Revision,
}

/// The records that a selection found.
pub struct Selected<'a> {
    selection: &'a Selection,
    table: Table,
    /// What the user called the table.
    path: PathBuf,
    schema: OnceCell<Option<Schema>>,
    predicate: Predicate,
    candidates: Snapshot,
    sorted: Option<search::SortedRecords>,
}

/// Whether an argument names a file of criteria, and is no criterion itself.
pub fn is_criteria_file(argument: &str, language: Language) -> bool {
    let own_ending = if language == Language::Query { ".qtv" } else { ".ftv" };
    let looks_like_one = argument.ends_with(own_ending) && !argument.contains(['=', ' ']);
    let has_either_ending = argument.ends_with(".qtv") || argument.ends_with(".ftv");
    argument == "-" || looks_like_one || (has_either_ending && Path::new(argument).is_file())
}

/// Narrows the search, and warns of the records that numeric tests pass over.
pub fn candidates(table: &Table, predicate: &Predicate) -> Result<Snapshot, CommandError> {
    let Narrowed { snapshot, skipped } = table.narrow(predicate)?;
    let mut reported = HashSet::new();
    for (test, count) in predicate.numeric_tests().into_iter().zip(skipped) {
        if count > 0 && reported.insert(test.to_string()) {
            message::warning(format!("'{test}' skipped {count} record(s) with non-numeric value"));
        }
    }
    Ok(snapshot)
}

/// Warns of criteria that look as if they compared numbers, and don't. `tokens` are the arguments of a query.
fn warn_of_comparisons(table: &Table, predicate: &Predicate, tokens: &[String]) -> Result<(), CommandError> {
    const SAMPLE: usize = 200;
    let sample = |key: &Key| {
        Ok::<_, CommandError>(Vec::from_iter(
            table
                .snapshot()?
                .records()
                .take(SAMPLE)
                .filter_map(|record| Some(record.get(key)?.into_owned())),
        ))
    };
    for test in predicate.byte_orders_of_numbers() {
        let values = sample(&test.key)?;
        let is_in_order_as_text = values.iter().all(|value| value.stored().len() == test.operand.len());
        let numbers = values.iter().filter(|value| Decimal::parse(value.stored()).is_some());
        if !is_in_order_as_text && 2 * numbers.count() > values.len() {
            message::warning(format!(
                "'{test}' compares bytes, so 10 comes before 9, and {} holds numbers",
                quoted(test.key.name())
            ));
            message::hint(format!("write 'n{test}' to compare numbers"));
        }
    }
    for token in tokens {
        if let Ok(condition) = Condition::parse(token)
            && condition.comparison != Comparison::Equal
            && !sample(&condition.key)?.is_empty()
        {
            message::warning(format!(
                "{} is sought as it stands, and compares nothing",
                quoted(token)
            ));
            message::hint(format!("write --where {}", show::shell_word(token)));
        }
    }
    Ok(())
}

/// What a record must meet. With no argument, every record does.
fn read_criteria(language: Language, is_union: bool, arguments: &[String]) -> Result<Predicate, CommandError> {
    if arguments.is_empty() {
        return Ok(Predicate::All(Vec::new()));
    }
    let mut criteria = Criteria::new(language, is_union);
    for argument in arguments {
        if is_criteria_file(argument, language) {
            let (name, input) = args::open_input(Path::new(argument))?;
            criteria.add_file(&name, input)?;
        } else {
            criteria.add_argument(argument)?;
        }
    }
    Ok(criteria.finish()?)
}

impl Selection {
    /// Whether the user gave `--fields`.
    pub fn names_fields(&self) -> bool {
        !self.fields.is_empty()
    }

    /// What `--sort` asks for. A minus sign is part of the name if the table has such a field.
    fn order_in(&self, table: &Table) -> Result<Option<(Key<'static>, search::Direction)>, CommandError> {
        let Some(typed) = &self.sort else {
            return Ok(None);
        };
        Ok(Some(match typed.text().strip_prefix(b"-") {
            Some(name) if !name.is_empty() && !search::has_key(table.snapshot()?, typed) => {
                (Key::from_text(name).into_owned(), search::Direction::Descending)
            }
            _ => (typed.clone(), search::Direction::Ascending),
        }))
    }

    /// Finds the records of the table at `path` that meet `arguments`.
    pub fn select(&self, path: &Path, language: Language, arguments: &[String]) -> Result<Selected<'_>, CommandError> {
        let mut predicate = read_criteria(language, self.union, arguments)?;
        let table = self.revision.open(path)?;
        warn_of_comparisons(
            &table,
            &predicate,
            if language == Language::Query { arguments } else { &[] },
        )?;
        if self.conditions.is_given() {
            predicate = Predicate::All(vec![predicate, self.conditions.predicate()]);
        }
        let candidates = candidates(&table, &predicate)?;
        let order = self.order_in(&table)?;
        for key in self.fields.iter().chain(order.as_ref().map(|(key, _)| key)) {
            // The whole table is only read for a key that the candidates lack.
            let is_id = key.stored() == ID_COLUMN.as_bytes() && candidates.has_ids();
            if is_id || search::has_key(&candidates, key) {
                continue;
            }
            let all = table.snapshot()?;
            if all.records().next().is_some() {
                args::require_keys(std::slice::from_ref(key), &show::path(path), &[all])?;
            }
        }
        let sorted = match &order {
            Some((key, direction)) => {
                let found = search::matches(&candidates, &predicate);
                Some(search::sorted_by(found, key, *direction).spilling()?)
            }
            None => None,
        };
        Ok(Selected {
            selection: self,
            table,
            path: path.into(),
            schema: OnceCell::new(),
            predicate,
            candidates,
            sorted,
        })
    }
}

impl Selected<'_> {
    /// The records that were found, and perhaps others.
    pub fn candidates(&self) -> &Snapshot {
        &self.candidates
    }

    fn is_whole_table(&self) -> bool {
        self.predicate.accepts_all() && self.selection.limit.is_none()
    }

    /// The records that were found, in id order.
    pub fn to_snapshot(&self) -> Result<Snapshot, CommandError> {
        if self.is_whole_table() {
            return Ok(self.candidates.clone());
        }
        let mut ids: Vec<_> = self.records().map(Record::id).collect();
        ids.sort_unstable();
        let mut found = RopeBuilder::borrowing([self.candidates.rope()]);
        for record in self.candidates.records() {
            if ids.binary_search(&record.id()).is_ok() {
                found.push(record.text()).spilling()?;
            }
        }
        Ok(Snapshot::of_some(found.finish().spilling()?, None))
    }

    /// The records that were found, in the order that was asked for.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let all: Box<dyn Iterator<Item = Record>> = match &self.sorted {
            Some(sorted) => Box::new(sorted.records()),
            None => Box::new(search::matches(&self.candidates, &self.predicate)),
        };
        all.take(self.selection.limit.unwrap_or(usize::MAX))
    }

    /// The table's schema. One that can't be read is only warned of, since it changes no record that is shown.
    pub fn schema(&self) -> Option<&Schema> {
        let schema = self.schema.get_or_init(|| {
            self.selection.revision.schema(&self.path).unwrap_or_else(|error| {
                message::warning(format!("the schema is not used: {error}"));
                None
            })
        });
        schema.as_ref()
    }

    /// The columns after the id: those asked for, or else those that the schema lists and every key of the records.
    pub fn columns(&self) -> Vec<Key<'_>> {
        let mut seen = HashSet::new();
        if self.has_ids() {
            seen.insert(ID_COLUMN.as_bytes());
        }
        let keys = match &self.selection.fields[..] {
            [] if !self.has_ids() => return search::keys_of(&self.candidates),
            [] if self.is_whole_table() => search::keys_of(&self.candidates),
            [] => search::keys_in(self.records()).into_iter().collect(),
            fields => return fields.iter().filter(|key| seen.insert(key.stored())).cloned().collect(),
        };
        match self.schema() {
            Some(schema) => schema.in_column_order(keys),
            None => keys,
        }
    }

    /// Whether the records have ids that users see.
    pub fn has_ids(&self) -> bool {
        self.candidates.has_ids()
    }

    /// Lays the records out under `keys`, which [`Self::columns`] has given.
    pub fn under<'k>(&self, keys: &'k [Key<'k>]) -> Columns<'k> {
        let mut columns = Columns::new(keys);
        columns.has_id = self.has_ids();
        columns
    }

    /// What writes the fields that were asked for as JSON.
    pub fn json(&self) -> RecordJson<'_> {
        RecordJson::new(&self.table, self.schema(), &self.selection.fields)
    }

    /// The fields of `record` that were asked for, in key order.
    pub fn fields<'r>(&self, record: Record<'r>) -> impl Iterator<Item = (Key<'r>, Value<'r>)> {
        let wanted = &self.selection.fields;
        record
            .fields()
            .filter(move |(key, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted.stored() == key.stored()))
    }

    /// To be called after reading: fails if another program cut the file meanwhile.
    pub fn confirm(&self) -> Result<(), CommandError> {
        Ok(self.table.confirm()?)
    }

    /// Says why the search may have found nothing.
    pub fn explain_nothing(&self) -> Result<(), CommandError> {
        explain_nothing(&self.table, &self.predicate)
    }
}

/// Says why a search may have found nothing. Only the first records are looked at for a likely key.
pub fn explain_nothing(table: &Table, predicate: &Predicate) -> Result<(), CommandError> {
    const SAMPLE: usize = 200;
    let all = table.snapshot()?;
    let known: Vec<String> = search::keys_in(all.records().take(SAMPLE))
        .iter()
        .map(Key::name)
        .collect();
    for key in predicate.keys().into_iter().take(SAMPLE) {
        if !known.contains(&key.name())
            && let Some(guess) = show::did_you_mean(&key.name(), &known)
            && !search::has_key(all, key)
        {
            message::warning(format!("no record has the field {}", quoted(key.name())));
            message::hint(guess);
        }
    }
    if let Some(key) = predicate.unquoted_key(&known) {
        message::warning(format!("only the first word of {} was taken as the key", quoted(key)));
        message::hint(search::quoting_hint(key));
    }
    let key_and_space: Vec<String> = known.iter().map(|key| format!("{key} ")).collect();
    let mut tokens = predicate.tokens().into_iter();
    if let Some(token) = tokens.find(|token| key_and_space.iter().any(|start| token.starts_with(start.as_bytes()))) {
        message::warning(format!(
            "{} was sought as one token; spaces may stand where a tab belongs",
            quoted(token)
        ));
        message::hint("a tab separates key and value in a file, and = does on the command line");
    }
    Ok(())
}
