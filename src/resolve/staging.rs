//! The last step of resolving a table: checking it against its schema, and staging it.
//!
//! A table is only staged when it has no marker left, is valid, and keeps its schema.

use std::path::Path;

use super::{ConflictedTable, Error};
use crate::merge::ConflictedFile;
use crate::repo::table::Table;
use crate::schema::Schema;
use crate::store::{Loaded, Snapshot, Writer, rules};

/// Where a table stands at the end of a command.
pub enum Conclusion {
    /// It still has this many conflicts between markers.
    Left(usize),
    /// It has no markers, but which side's file stays is still to be chosen.
    FileUndecided,
    Staged,
    /// It has no conflict, and git doesn't have it as unmerged.
    NothingToStage,
}

impl ConflictedTable {
    /// Compacts and stages the table if no conflict is left. `is_file_chosen` says that a conflict about the file
    /// itself has been decided in its favor.
    pub fn conclude(&self, is_file_chosen: bool) -> Result<Conclusion, Error> {
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        let file = self.reread(writer.existing()?.bytes())?;
        if file.hunk_count() > 0 {
            return Ok(Conclusion::Left(file.hunk_count()));
        }
        self.write(writer, &file)?;

        let Some((repo, unmerged)) = self.in_index() else {
            return Ok(Conclusion::NothingToStage);
        };
        if unmerged.file_conflict().is_some() && !is_file_chosen {
            return Ok(Conclusion::FileUndecided);
        }
        if let Some(schema) = self.schema()? {
            self.check(schema, &self.read()?)?;
        }
        repo.stage(&unmerged.path)?;
        Ok(Conclusion::Staged)
    }

    fn check(&self, mut schema: Schema, file: &ConflictedFile) -> Result<(), Error> {
        // A table that is referred to may still have conflicts itself. The commit hook checks those references.
        for rule in schema.rules.values_mut() {
            let references = &mut rule.references;
            references.take_if(|reference| other_table(&rules::target_of(&self.path, reference)).is_none());
        }
        let snapshot = Loaded::parse(&self.name(), file.text())?.snapshot;
        let violations = rules::audit(
            &self.path,
            &schema,
            &snapshot,
            |path| Ok::<_, Error>(other_table(path)),
            1,
        )?;
        match rules::locate(&self.name(), file.text(), violations)?.pop() {
            Some(violation) => Err(Error::BreaksSchema {
                path: self.path.clone(),
                violation: violation.into(),
            }),
            None => Ok(()),
        }
    }
}

/// The records of another table in the work tree. `None` if it is missing, or has conflicts or errors.
pub(super) fn other_table(path: &Path) -> Option<Snapshot> {
    Table::open(path, None).ok()?.snapshot().ok().cloned()
}
