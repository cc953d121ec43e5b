//! Makes edits in a document, as edits of its rows.

use super::Document;
use super::file::Rows;
use crate::model::{ColumnEdit, DocumentError, Edit, FormatError, LocatedError, RecordKey, RecordName};
use crate::plain::PlainEditor;
use crate::schema::Schema;
use crate::store::{Error, Prepared, Snapshot};
use crate::support::FileContext;
use crate::syntax::{Edited, Editor, Readable};

/// One write to a document.
pub(super) struct DocumentEditor<'a> {
    document: Document,
    rows: PlainEditor<'a>,
}

impl<'a> DocumentEditor<'a> {
    pub fn open(document: Document, schema: Option<&'a Schema>) -> Result<Self, Error> {
        document.require_records()?;
        let Rows { text, spec } = document.rows()?;
        let rows = PlainEditor::open(&text, &spec, schema).map_err(|error| document.located(error))?;
        Ok(Self { document, rows })
    }
}

/// The change of `document` that this change of its rows comes to.
fn in_document(document: &Document, change: Prepared) -> Result<Prepared, Error> {
    let Prepared::Text(rows) = change else {
        return Ok(change);
    };
    let file = document.file_of(&document.with_rows(&rows.joined().spilling()?)?)?;
    // A value may be nested deeper than a document can be.
    let written = crate::syntax::TableText::new(&document.name, file.joined().spilling()?);
    Document::parse(&written, &document.spec)?;
    Ok(Prepared::Text(file))
}

impl Editor for DocumentEditor<'_> {
    fn snapshot(&self) -> Result<Snapshot, Error> {
        self.rows.snapshot().map_err(|error| self.document.located(error))
    }

    fn select(&self, names: &[RecordName]) -> Result<Snapshot, Error> {
        self.rows.select(names).map_err(|error| self.document.located(error))
    }

    fn key(&self) -> RecordKey {
        self.rows.key()
    }

    fn recall(&mut self, earlier: &dyn Readable, names: &[RecordName]) -> Result<[Snapshot; 2], Error> {
        let earlier = Document::parse(&earlier.text()?, &self.document.spec)?;
        self.rows.recall(&earlier.rows()?, names)
    }

    fn push(&mut self, edit: Edit) -> Result<(), Error> {
        self.rows.push(edit).map_err(|error| self.document.located(error))
    }

    fn with_columns(&self, edit: &ColumnEdit) -> Result<Prepared, Error> {
        if let ColumnEdit::Rename { old, .. } | ColumnEdit::Drop(old) = edit
            && self.document.has_made_up_column(&old.name())
        {
            let error = FormatError::from(DocumentError::MadeUpColumn(old.name()));
            return Err(LocatedError::new(&self.document.name, 0, b"", error).into());
        }
        let change = self
            .rows
            .with_columns(edit)
            .map_err(|error| self.document.located(error))?;
        in_document(&self.document, change)
    }

    fn finish(self: Box<Self>) -> Result<Edited, Error> {
        let Self { document, rows } = *self;
        let edited = Box::new(rows).finish().map_err(|error| document.located(error))?;
        Ok(Edited {
            change: in_document(&document, edited.change)?,
            ..edited
        })
    }
}
