//! The three ways in which a DOTSV table is stored: on disk, as the parts of a split table in git, and as a mere text.

use std::sync::Arc;

use crate::model::LocatedError;
use crate::schema::Violation;
use crate::store::split::Parts;
use crate::store::{Database, Error, Loaded, Snapshot};
use crate::support::buffer::Bytes;
use crate::syntax::{Content, Pending};

/// A table that has no file of its own.
pub(super) struct LoadedText {
    pub bytes: Arc<Bytes>,
    pub loaded: Loaded,
}

fn pending_in(loaded: &Loaded) -> Pending {
    Pending {
        actions: loaded.pending,
        is_unfinished: loaded.is_unfinished,
    }
}

impl Content for LoadedText {
    fn snapshot(&self) -> Result<&Snapshot, Error> {
        Ok(&self.loaded.snapshot)
    }

    fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        crate::store::locate(name, &self.bytes, violations)
    }

    fn pending(&self) -> Result<Pending, Error> {
        Ok(pending_in(&self.loaded))
    }
}

impl Content for Parts {
    fn snapshot(&self) -> Result<&Snapshot, Error> {
        Ok(&self.load()?.snapshot)
    }

    fn locate(&self, _: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        Parts::locate(self, violations)
    }

    fn pending(&self) -> Result<Pending, Error> {
        self.load().map(pending_in)
    }
}

impl Content for Database {
    fn snapshot(&self) -> Result<&Snapshot, Error> {
        Database::snapshot(self)
    }

    fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, Error> {
        match self {
            Self::File(_) => crate::store::locate(name, self.bytes()?, violations),
            Self::Split(folder) => folder.parts()?.locate(violations),
        }
    }

    fn pending(&self) -> Result<Pending, Error> {
        match self {
            Self::File(_) => self.load().map(pending_in),
            // This spares putting the parts together.
            Self::Split(folder) => Ok(Pending {
                actions: folder.verified_parts()?.pending()?,
                is_unfinished: false,
            }),
        }
    }
}
