//! The faults that a commit takes over from the commits that it joins. Only a new fault stops a pick.

use std::collections::HashMap;
use std::path::Path;

use crate::git::{ObjectId, Repo};
use crate::model::table_of;
use crate::schema::Violation;
use crate::store::{Snapshot, rules};
use crate::syntax::Readable;
use crate::table::committed::schema_at;
use crate::table::open::table_at;
use crate::table::{Error, Table};

/// A table with more violations than this has a rule that nobody keeps, and the rest are not looked at.
const MOST_COMPARED: usize = 100_000;

/// The commits whose faults are let through. Paths are from the top of the repository.
pub(super) struct Inherited<'a> {
    repo: &'a Repo,
    sides: Vec<ObjectId>,
}

impl<'a> Inherited<'a> {
    /// Every fault counts.
    pub fn nothing(repo: &'a Repo) -> Self {
        Self::from(repo, Vec::new())
    }

    /// A fault counts unless one of `sides` has it.
    pub fn from(repo: &'a Repo, sides: Vec<ObjectId>) -> Self {
        Self { repo, sides }
    }

    /// Whether the commit is one of a rebase, a cherry-pick or a revert.
    pub fn is_of_pick(&self) -> bool {
        !self.sides.is_empty()
    }

    /// How many violations of a table must be found to be sure of a new one among them.
    pub fn violations_needed(&self) -> usize {
        if self.sides.is_empty() { 1 } else { MOST_COMPARED }
    }

    /// Whether a side has the table at `path`, and it can't be read there or has something left of a conflict.
    pub fn has_broken_table(&self, path: &Path) -> bool {
        let mut versions = self.sides.iter().filter_map(|&side| self.table(side, path).ok());
        versions.any(|table| table.snapshot().is_err() || is_unresolved(&table))
    }

    /// Whether a side has a schema for the table at `path` that can't be read.
    pub fn has_broken_schema(&self, path: &Path) -> bool {
        let here = self.repo.path_from_here(path);
        let mut sides = self.sides.iter();
        sides.any(|side| schema_at(self.repo, &side.to_string(), &here).is_err())
    }

    /// The first of the `violations` in the table at `path` that no side has.
    pub fn first_new(&self, path: &Path, violations: Vec<Violation>) -> Option<Violation> {
        if violations.is_empty() {
            return None;
        }
        let mut of_sides = Vec::new();
        for &side in &self.sides {
            let mut counts: HashMap<_, usize> = HashMap::new();
            // A side that lacks the table, or its schema, has no violations to hand on.
            for violation in self.violations(side, path).unwrap_or_default() {
                *counts.entry(violation.fingerprint()).or_default() += 1;
            }
            of_sides.push(counts);
        }
        let mut seen: HashMap<_, usize> = HashMap::new();
        violations.into_iter().find(|violation| {
            let fingerprint = violation.fingerprint();
            let inherited = of_sides.iter().filter_map(|counts| counts.get(&fingerprint)).max();
            let count = seen.entry(fingerprint).or_default();
            *count += 1;
            *count > inherited.copied().unwrap_or(0)
        })
    }

    fn table(&self, side: ObjectId, path: &Path) -> Result<Table, Error> {
        let here = self.repo.path_from_here(table_of(path));
        table_at(self.repo, &side.to_string(), &here)
    }

    fn violations(&self, side: ObjectId, path: &Path) -> Result<Vec<Violation>, Error> {
        let here = self.repo.path_from_here(path);
        let Some(schema) = schema_at(self.repo, &side.to_string(), &here)? else {
            return Ok(Vec::new());
        };
        let target = |other: &Path| -> Result<Option<Snapshot>, Error> {
            let table = self.table(side, other).ok();
            Ok(table.and_then(|table| table.snapshot().ok().cloned()))
        };
        rules::audit(
            path,
            &schema,
            self.table(side, path)?.snapshot()?,
            target,
            MOST_COMPARED,
        )
    }
}

fn is_unresolved(table: &Table) -> bool {
    table
        .text()
        .is_ok_and(|text| table.kind().require_resolved(&text).is_err())
}
