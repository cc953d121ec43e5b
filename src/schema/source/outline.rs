//! Where the parts of a TOML text are, by byte.
//!
//! TOML can spell one rule in a section, with a dotted key, or in an inline table. Each gets the same path here, such
//! as `fields`, `email`, `type`.

use std::ops::Range;

use toml_edit::{Document, Item, TableLike, Value};

use crate::support::bytes;

/// A range of bytes in the text.
pub(super) type Span = Range<usize>;

/// The tables and entries of a text, each in the order of the text.
#[derive(Clone, Default)]
pub(super) struct Outline {
    pub tables: Vec<Table>,
    pub entries: Vec<Entry>,
    /// Each path, and where its last name is first written.
    pub names: Vec<(Vec<String>, Span)>,
}

/// Something that entries are written in.
#[derive(Clone, Default)]
pub(super) struct Table {
    pub path: Vec<String>,
    pub form: Form,
}

/// How a table is written.
#[derive(Clone, Default, PartialEq)]
pub(super) enum Form {
    /// The lines before the first section.
    #[default]
    Top,
    /// Holds the place of `[header]`.
    Section(Span),
    /// Holds the place of the braces and all between them.
    Inline(Span),
}

/// One `key = value`.
#[derive(Clone)]
pub(super) struct Entry {
    pub path: Vec<String>,
    /// The table that it is written in.
    pub table: Table,
    /// From the start of the key to the end of the value.
    pub span: Span,
    pub value: Span,
    /// What the value says, if it is a string.
    pub string: Option<String>,
    /// The elements, if the value is a list.
    pub elements: Vec<Element>,
}

/// One element of a list.
#[derive(Clone)]
pub(super) struct Element {
    pub span: Span,
    /// What it says, if it is a string.
    pub string: Option<String>,
    /// Its own elements, if it is a list.
    pub elements: Vec<Element>,
}

impl Outline {
    /// The outline of `text`. It is empty if that is not TOML.
    pub fn of(text: &str) -> Self {
        let mut outline = Self::default();
        if let Ok(document) = Document::parse(text) {
            outline.add_table(text, Table::default(), document.as_table());
        }
        outline.tables.sort_by_key(Table::start);
        outline.entries.sort_by_key(|entry| entry.span.start);
        outline
    }

    /// The entry with exactly this path.
    pub fn entry(&self, path: &[&str]) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.path == path)
    }

    /// The table with exactly this path. One that only dotted keys spell is not found.
    pub fn table(&self, path: &[&str]) -> Option<&Table> {
        self.tables.iter().find(|table| table.path == path)
    }

    /// Where the last name of `path` is first written.
    pub fn name(&self, path: &[&str]) -> Option<Span> {
        let (_, span) = self.names.iter().find(|(known, _)| known == path)?;
        Some(span.clone())
    }

    fn add_table(&mut self, text: &str, table: Table, items: &dyn TableLike) {
        let mut entries = Vec::new();
        self.add_items(text, &table, &table.path, items, &mut entries);
        entries.sort_by_key(|entry| entry.value.start);
        // The parser doesn't tell where a dotted key starts. It follows the entry before it, or starts a line.
        let mut previous_end = table.start() + 1;
        for entry in &mut entries {
            let from = match table.form {
                Form::Inline(_) => after_comma(text, previous_end).unwrap_or(previous_end),
                Form::Top | Form::Section(_) => line_start(text, entry.value.start),
            };
            entry.span.start = skip_blanks(text, from);
            previous_end = entry.value.end;
        }
        self.entries.append(&mut entries);
        self.tables.push(table);
    }

    fn add_items(&mut self, text: &str, table: &Table, path: &[String], items: &dyn TableLike, found: &mut Vec<Entry>) {
        for (name, item) in items.iter() {
            let path = [path, &[name.to_owned()]].concat();
            if let Some(span) = items.key(name).and_then(toml_edit::Key::span) {
                self.names.push((path.clone(), span));
            }
            let span = item.span().unwrap_or_default();
            match item {
                Item::Table(inner) if inner.is_implicit() || inner.is_dotted() => {
                    self.add_items(text, table, &path, inner, found);
                }
                Item::Value(Value::InlineTable(inner)) if inner.is_dotted() => {
                    self.add_items(text, table, &path, inner, found);
                }
                Item::Table(inner) => {
                    let form = Form::Section(span);
                    self.add_table(text, Table { path, form }, inner);
                }
                Item::Value(value) => {
                    found.push(Entry {
                        path: path.clone(),
                        table: table.clone(),
                        span: span.clone(),
                        value: span.clone(),
                        string: value.as_str().map(str::to_owned),
                        elements: elements_of(value),
                    });
                    if let Value::InlineTable(inner) = value {
                        let form = Form::Inline(span);
                        self.add_table(text, Table { path, form }, inner);
                    }
                }
                Item::None | Item::ArrayOfTables(_) => {}
            }
        }
    }
}

impl Table {
    fn start(&self) -> usize {
        match &self.form {
            Form::Top => 0,
            Form::Section(span) | Form::Inline(span) => span.start,
        }
    }

    /// Whether it is written in braces.
    pub fn is_inline(&self) -> bool {
        matches!(self.form, Form::Inline(_))
    }
}

fn elements_of(value: &Value) -> Vec<Element> {
    let listed = value.as_array().into_iter().flatten();
    listed
        .map(|element| Element {
            span: element.span().unwrap_or_default(),
            string: element.as_str().map(str::to_owned),
            elements: elements_of(element),
        })
        .collect()
}

/// Whether `path` is `prefix`, or is inside it.
pub(super) fn is_within(path: &[String], prefix: &[&str]) -> bool {
    path.get(..prefix.len()).is_some_and(|start| start == prefix)
}

/// The start of the line that `at` is in.
pub(super) fn line_start(text: &str, at: usize) -> usize {
    bytes::line_start(text.as_bytes(), at)
}

/// The start of the line after the one that `at` is in.
pub(super) fn line_end(text: &str, at: usize) -> usize {
    bytes::next_line(text.as_bytes(), at)
}

/// The first byte from `at` on that is neither white space nor in a comment.
fn skip_blanks(text: &str, mut at: usize) -> usize {
    loop {
        at = text.len() - text[at..].trim_start().len();
        if !text[at..].starts_with('#') {
            return at;
        }
        at = line_end(text, at);
    }
}

/// The end of the comma that comes next from `at` on, if a comma does.
pub(super) fn after_comma(text: &str, at: usize) -> Option<usize> {
    let next = skip_blanks(text, at);
    text[next..].starts_with(',').then_some(next + 1)
}
