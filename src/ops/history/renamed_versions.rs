//! Gives one version after another the same new names, each by changing the one before.
//!
//! Renaming writes every record again, which for each commit before a rename would take longer than all else.

use std::io;
use std::rc::Rc;

use super::split_versions::CHANGES_BETWEEN_JOINS;
use crate::diff::changes;
use crate::diff::renames::{NewNames, with_renames};
use crate::store::Snapshot;
use crate::store::split::replaced;
use crate::support::rope::{Rope, RopeBuilder};

/// The version that was renamed last, if any.
#[derive(Default)]
pub(super) struct RenamedVersions(Option<Last>);

struct Last {
    own: Rc<Snapshot>,
    renamed: Rc<Snapshot>,
    changes_since_join: usize,
}

impl RenamedVersions {
    /// `own` with other `names` for its fields.
    pub fn rename(&mut self, own: Rc<Snapshot>, names: &NewNames) -> io::Result<Rc<Snapshot>> {
        if names.is_empty() {
            return Ok(own);
        }
        let next = match self.0.take().filter(|last| last.renamed.renamed == *names) {
            Some(last) if Rc::ptr_eq(&last.own, &own) => last,
            Some(last) => last.changed_to(own)?,
            None => Last {
                renamed: Rc::new(with_renames(&own, names)?),
                own,
                changes_since_join: 0,
            },
        };
        Ok(Rc::clone(&self.0.insert(next).renamed))
    }
}

impl Last {
    fn changed_to(&self, own: Rc<Snapshot>) -> io::Result<Self> {
        let names = &self.renamed.renamed;
        let [mut old, mut new] = [&self.own, &own].map(|version| RopeBuilder::borrowing([version.rope()]));
        for change in changes(&self.own, &own) {
            old.push(change.old.map_or(&[], |record| record.text()))?;
            new.push(change.new.map_or(&[], |record| record.text()))?;
        }
        let new = with_renames(&Snapshot::of_some(new.finish()?, None), names)?;
        let mut records = replaced(self.renamed.rope(), &old.finish()?, new.rope())?;
        let changes_since_join = (self.changes_since_join + 1) % CHANGES_BETWEEN_JOINS;
        if changes_since_join == 0 {
            records = Rope::whole(records.joined()?);
        }
        Ok(Self {
            renamed: Rc::new(own.with_renamed_records(records, names.clone())),
            own,
            changes_since_join,
        })
    }
}
