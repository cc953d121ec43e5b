//! Reads a Parquet file into rows. One thread unpacks and decodes the columns, while another puts the rows together.

use std::sync::{Arc, mpsc};

use parquet::file::reader::{FileReader, SerializedFileReader};

use super::leaf::Batch;
use super::nesting::{Node, TreeBuilder};
use super::source::Source;
use super::spelling::Meaning;
use crate::exchange::columns::ORIGIN;
use crate::exchange::import::{NULL, Options, Rows, Spelling};
use crate::exchange::sheet::{Sightings, key_fields};
use crate::exchange::{DataError, Error, ID_COLUMN, LABEL_COLUMN, Progress};
use crate::model::{Field, FormatError, Id, Key, Value, limits};
use crate::schema::Type;
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::support::show::quoted;

type File = SerializedFileReader<Source>;

/// A field at the top of the schema.
struct Column {
    key: Key<'static>,
    node: Node,
    /// Its place in key order.
    rank: usize,
}

/// Some rows, with a batch for each leaf.
struct Chunk {
    row_count: usize,
    batches: Vec<Batch>,
}

/// Reads the file `content` into `rows`.
pub fn read(content: &Arc<Bytes>, options: &Options, rows: &mut Rows, progress: Progress) -> Result<(), Error> {
    let file = File::new(Source::new(content)).map_err(|error| rows.error(0, error))?;
    let leaves = file.metadata().file_metadata().schema_descr().columns();
    let meanings: Vec<Meaning> = leaves.iter().map(|leaf| Meaning::of(leaf)).collect();
    let columns = columns_of(&file, &meanings).map_err(|error| rows.error(0, error))?;
    describe(&columns, options, rows)?;
    let notes = file
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    rows.origins = notes
        .filter(|note| note.key == ORIGIN)
        .filter_map(|note| note.value.clone())
        .collect();
    let total = file.metadata().file_metadata().num_rows().max(1) as usize;
    let mut assembler = Assembler {
        columns: &columns,
        options,
        rows,
        number: 0,
        empty_rows: Sightings::default(),
    };
    std::thread::scope(|scope| {
        let (sender, chunks) = mpsc::sync_channel(1);
        let decode = || {
            let sender = sender;
            if let Err(error) = each_chunk(&file, &meanings, |chunk| sender.send(Ok(chunk)).is_ok()) {
                let _ = sender.send(Err(error));
            }
        };
        std::thread::Builder::new()
            .spawn_scoped(scope, decode)
            .context("read", &assembler.rows.source)?;
        for chunk in chunks {
            let chunk = chunk.map_err(|error| assembler.rows.error(0, error))?;
            assembler.take(chunk)?;
            progress(assembler.number.min(total), total);
        }
        Ok::<_, Error>(())
    })?;
    let note = assembler
        .empty_rows
        .note("row", "left out {} without any value, since a record needs a field");
    rows.notes.extend(note);
    Ok(())
}

/// The columns in the order of the file.
fn columns_of(file: &File, meanings: &[Meaning]) -> Result<Vec<Column>, DataError> {
    if meanings.len() > limits::FIELDS {
        return Err(FormatError::ManyFields.into());
    }
    let mut tree = TreeBuilder::new(meanings);
    let mut columns = Vec::new();
    for field in file.metadata().file_metadata().schema().get_fields() {
        // That is what pandas calls the labels of the rows.
        let is_labels = matches!(field.name(), "" | "__index_level_0__");
        let name = if is_labels { LABEL_COLUMN } else { field.name() };
        columns.push(Column {
            key: Key::from_text(name.as_bytes()).into_owned(),
            node: tree.column(field)?,
            rank: 0,
        });
    }
    let mut in_key_order: Vec<&mut Column> = columns.iter_mut().collect();
    in_key_order.sort_by(|a, b| a.key.cmp(&b.key));
    if let Some(pair) = in_key_order.windows(2).find(|pair| pair[0].key == pair[1].key) {
        return Err(DataError::RepeatedColumn(pair[0].key.name()));
    }
    for (rank, column) in in_key_order.into_iter().enumerate() {
        column.rank = rank;
    }
    Ok(columns)
}

/// Tells `rows` what there is to know about the columns.
fn describe(columns: &[Column], options: &Options, rows: &mut Rows) -> Result<(), Error> {
    let mut keys = Vec::new();
    let mut fractions = Vec::new();
    for Column { key, node, .. } in columns {
        keys.push(key.clone());
        match node.schema_type() {
            Some(Type::Number) => fractions.push(key.clone()),
            Some(Type::Bytes) => rows
                .notes
                .push(format!("stored the binary column {} as base64", quoted(key.name()))),
            _ => {}
        }
        if let Some(file_columns) = &mut rows.columns
            && key.stored() != ID_COLUMN.as_bytes()
        {
            file_columns.column(key).declared = node.schema_type();
        }
    }
    keys.sort();
    fractions.sort();
    rows.choose_keys(
        key_fields(&options.keys, &keys).map_err(|error| rows.error(0, error))?,
        &keys,
    );
    rows.spelling = Spelling::Parquet { fractions };
    Ok(())
}

/// Hands all rows to `take`, until that says that it wants no more.
fn each_chunk(file: &File, meanings: &[Meaning], take: impl Fn(Chunk) -> bool) -> Result<(), DataError> {
    const VALUES_AT_ONCE: usize = 32 << 10;
    const BYTES_AT_ONCE: usize = 4 << 20;
    for group_number in 0..file.num_row_groups() {
        let group = file.get_row_group(group_number)?;
        let mut readers = Vec::new();
        for leaf in 0..meanings.len() {
            readers.push(group.get_column_reader(leaf)?);
        }
        let mut rows_left = group.metadata().num_rows().max(0) as usize;
        let bytes_per_row = group.metadata().total_byte_size().max(0) as usize / rows_left.max(1);
        let rows_at_once = (VALUES_AT_ONCE / meanings.len().max(1)).min(BYTES_AT_ONCE / bytes_per_row.max(1));
        while rows_left > 0 && !readers.is_empty() {
            let row_count = rows_at_once.clamp(1, rows_left);
            rows_left -= row_count;
            let mut batches = Vec::new();
            for (reader, &meaning) in readers.iter_mut().zip(meanings) {
                batches.push(Batch::read(reader, meaning, row_count)?);
            }
            if !take(Chunk { row_count, batches }) {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Turns chunks into rows.
struct Assembler<'a> {
    columns: &'a [Column],
    options: &'a Options,
    rows: &'a mut Rows,
    /// The number of the last row.
    number: usize,
    empty_rows: Sightings,
}

impl Assembler<'_> {
    fn take(&mut self, mut chunk: Chunk) -> Result<(), Error> {
        let id_column = self
            .columns
            .iter()
            .find(|column| column.key.stored() == ID_COLUMN.as_bytes());
        for _ in 0..chunk.row_count {
            self.number += 1;
            let mut fields: Vec<Field> = Vec::with_capacity(self.columns.len());
            fields.resize_with(self.columns.len(), || (Key::COMMENTS, NULL));
            let mut batches = &mut chunk.batches[..];
            for column in self.columns {
                let (own, later) = batches.split_at_mut(column.node.leaves().len());
                batches = later;
                let value = column
                    .node
                    .take_value(own)
                    .map_err(|error| self.rows.error(self.number, error))?;
                fields[column.rank] = (Key::from_stored(column.key.stored()), self.trimmed(value));
            }
            let id = match id_column.map(|column| fields.remove(column.rank)) {
                Some((_, text)) if text != NULL && !text.stored().is_empty() => Id::parse(text.stored()).map(Some),
                _ => Ok(None),
            };
            match id {
                Err(error) => self.rows.reject(self.number, error),
                Ok(None) if fields.iter().all(|(_, value)| *value == NULL) => self.empty_rows.add(self.number),
                Ok(id) => self.rows.push(self.number, id, fields)?,
            }
        }
        Ok(())
    }

    /// `value` without the white space at its ends, if the user has asked for that.
    #[inline]
    fn trimmed<'v>(&self, value: Value<'v>) -> Value<'v> {
        if !self.options.trim || value == NULL || value.is_array() {
            return value;
        }
        Value::from_text(crate::text::sheet::trimmed(&value.text())).into_owned()
    }
}
