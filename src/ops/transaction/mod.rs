//! Changes to any number of tables and their schemas, which are written together or not at all.
//!
//! Each table's turn is taken when it is first changed, and held to the end. Until then the changes are drafts, which
//! later ones build on. A dry run goes the same way without turns, and never commits.

mod commit;
mod error;
mod migration;
mod schemas;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::error::MigrationError;
pub use self::migration::{Migration, NewField};
use self::schemas::Schemas;
use super::editing::{Editing, comparison, drafted};
use crate::schema::Schema;
use crate::store::{self, Draft, Prepared, Snapshot};
use crate::support::bytes::Spool;
use crate::support::{FileContext, folder_of, os, show};
use crate::syntax::{Editable, Editor};
use crate::table::{Error, Kind, Table};

/// The tables that are being changed.
#[derive(Default)]
pub struct Transaction {
    members: Vec<Member>,
    schemas: Schemas,
}

/// Stands for one table of a transaction.
#[derive(Clone, Copy)]
pub struct MemberId(usize);

struct Member {
    editing: Editing,
    first: State,
    now: State,
    /// The one change that the table has had, if it has had just one. A small one is quicker to write than a draft.
    only_change: Option<Prepared>,
}

/// What a table is at some point of a transaction.
#[derive(Clone)]
struct State {
    path: PathBuf,
    kind: Kind,
    schema_path: PathBuf,
    /// `None` as long as its content is that of its file.
    draft: Option<Arc<Draft>>,
}

/// All that a transaction has done up to some point.
#[derive(Default)]
pub struct Savepoint {
    states: Vec<State>,
    schemas: Schemas,
}

/// A table whose content differs from that at a [`Savepoint`].
pub struct Difference {
    pub path: PathBuf,
    /// Before and after, ready for a diff.
    pub versions: [Snapshot; 2],
}

/// The tables that a transaction had changed at some point. Each has the [`identity`] of its first path.
pub struct Drafts(Vec<(PathBuf, Kind, Arc<Draft>)>);

impl Drafts {
    /// What has become of the table in the work tree at `path`, if it has changed.
    pub fn table(&self, path: &Path) -> Result<Option<Table>, store::Error> {
        let Some((_, kind, draft)) = self.0.iter().find(|(first, ..)| *first == identity(path)) else {
            return Ok(None);
        };
        let bytes = match &**draft {
            Draft::Text(text) => Arc::clone(text),
            Draft::Records(records) => {
                let mut text = Spool::default();
                records.write_to(&mut text).spilling()?;
                Arc::new(text.finish().spilling()?)
            }
        };
        Ok(Some(Table::of_bytes(show::path(path), bytes, kind.clone())))
    }
}

impl Transaction {
    /// The table that is at `path` by now, if it takes part.
    pub fn member_at(&self, path: &Path) -> Option<MemberId> {
        let place = identity(path);
        let is_there = |member: &Member| identity(&member.now.path) == place;
        self.members.iter().position(is_there).map(MemberId)
    }

    /// The paths that tables have been given.
    pub fn new_paths(&self) -> impl Iterator<Item = &Path> {
        let moved = self.members.iter().filter(|member| member.has_moved());
        moved.map(|member| member.now.path.as_path())
    }

    /// Whether the table in the work tree at `path` has been given another one.
    pub fn has_moved(&self, path: &Path) -> bool {
        let mut moved = self.members.iter().filter(|member| member.has_moved());
        moved.any(|member| identity(&member.first.path) == identity(path))
    }

    /// Lets the table of `editing` take part.
    pub fn add(&mut self, editing: Editing) -> MemberId {
        let state = State {
            path: editing.path().into(),
            kind: editing.kind().clone(),
            schema_path: Table::schema_path(editing.path()),
            draft: None,
        };
        self.members.push(Member {
            editing,
            first: state.clone(),
            now: state,
            only_change: None,
        });
        MemberId(self.members.len() - 1)
    }

    /// Where a table is by now.
    pub fn path(&self, id: MemberId) -> &Path {
        &self.members[id.0].now.path
    }

    /// The schema that holds for a table by now.
    pub fn schema(&self, id: MemberId) -> Option<&Schema> {
        let member = &self.members[id.0];
        self.schemas
            .changed(&member.now.schema_path)
            .or(member.editing.schema.as_ref())
    }

    /// An editor for a table as it is by now.
    pub fn editor(&self, id: MemberId) -> Result<Box<dyn Editor + '_>, store::Error> {
        let state = &self.members[id.0].now;
        state.kind.editor(self.editable(id, state))
    }

    fn editable<'a>(&'a self, id: MemberId, state: &'a State) -> Editable<'a> {
        Editable {
            path: &state.path,
            file: self.members[id.0].editing.file(),
            draft: state.draft.as_deref(),
            schema: self.schema(id),
        }
    }

    /// Checks `change`, and makes it in the table's draft.
    pub fn change(&mut self, id: MemberId, change: Prepared) -> Result<(), store::Error> {
        let state = &self.members[id.0].now;
        let Some(draft) = drafted(&state.kind, self.editable(id, state), &change)? else {
            return Ok(());
        };
        let member = &mut self.members[id.0];
        member.only_change = member.now.draft.is_none().then_some(change);
        member.now.draft = Some(Arc::new(draft));
        Ok(())
    }

    /// Writes `change`, which is all that the transaction does. That needs no draft.
    pub fn commit_only(mut self, id: MemberId, change: &Prepared) -> Result<(), store::Error> {
        self.members.swap_remove(id.0).editing.finish(change).map(drop)
    }

    /// The tables as they are by now, for a reader that can't borrow the transaction.
    pub fn drafts(&self) -> Drafts {
        let draft_of = |Member { first, now, .. }: &Member| {
            let draft = now.draft.clone()?;
            Some((identity(&first.path), now.kind.clone(), draft))
        };
        Drafts(self.members.iter().filter_map(draft_of).collect())
    }

    /// The point to which [`Self::go_back`] can return.
    pub fn savepoint(&self) -> Savepoint {
        Savepoint {
            states: self.members.iter().map(|member| member.now.clone()).collect(),
            schemas: self.schemas.clone(),
        }
    }

    /// Takes back all that was done since `savepoint`.
    pub fn go_back(&mut self, savepoint: &Savepoint) {
        self.members.truncate(savepoint.states.len());
        for (member, state) in self.members.iter_mut().zip(&savepoint.states) {
            if !member.now.has_draft_of(state) {
                member.only_change = None;
            }
            member.now = state.clone();
        }
        self.schemas = savepoint.schemas.clone();
    }

    /// The tables whose content has changed since `savepoint`.
    pub fn differences(&self, savepoint: &Savepoint) -> Result<Vec<Difference>, Error> {
        let mut differences = Vec::new();
        for (number, Member { first, now, .. }) in self.members.iter().enumerate() {
            let then = savepoint.states.get(number).unwrap_or(first);
            if let Some(draft) = now.draft.as_deref().filter(|_| !now.has_draft_of(then)) {
                let before = self.editable(MemberId(number), then);
                differences.push(Difference {
                    path: now.path.clone(),
                    versions: comparison(&then.kind, before, &now.kind, draft)?,
                });
            }
        }
        Ok(differences)
    }
}

impl Member {
    fn has_moved(&self) -> bool {
        self.now.path != self.first.path
    }
}

impl State {
    fn has_draft_of(&self, other: &Self) -> bool {
        self.draft.as_ref().map(Arc::as_ptr) == other.draft.as_ref().map(Arc::as_ptr)
    }
}

/// What is the same for all paths that lead to one file, be it there or not.
fn identity(path: &Path) -> PathBuf {
    let path = store::follow_links(path);
    match (os::real_path(folder_of(&path)), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path,
    }
}
