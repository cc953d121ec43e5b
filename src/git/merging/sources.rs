//! The commits that a merge is made from, with the base built as git builds it.

use bstr::ByteSlice;

use crate::git::{Error, ObjectId, Repo};
use crate::support::sides::Sides;

/// Where the base and the two sides of a merge come from.
pub type Sources = Sides<Source>;

/// Where one version in a merge comes from.
#[derive(Clone, PartialEq)]
pub enum Source {
    /// The base of sides that have no common ancestor.
    Nothing,
    Commit(ObjectId),
    /// The base where there are several merge bases, which git merges with each other first.
    Merged(Box<Sources>),
}

impl From<Option<ObjectId>> for Source {
    fn from(commit: Option<ObjectId>) -> Self {
        commit.map_or(Self::Nothing, Self::Commit)
    }
}

impl Source {
    /// Every commit that goes into it.
    pub fn commits(&self) -> Vec<ObjectId> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Commit(commit) => vec![*commit],
            Self::Merged(sources) => sources.commits(),
        }
    }
}

impl Sources {
    /// Every commit that goes into the merge, once.
    pub fn commits(&self) -> Vec<ObjectId> {
        let mut commits = self.as_ref().into_array().map(Source::commits).concat();
        commits.sort();
        commits.dedup();
        commits
    }

    /// Each commit of a base, with each commit of the sides that are compared with it.
    pub fn comparisons(&self) -> Vec<[ObjectId; 2]> {
        let mut pairs = Vec::new();
        for base in self.base.commits() {
            for side in [self.ours.commits(), self.theirs.commits()].concat() {
                pairs.push([base, side]);
            }
        }
        for source in self.as_ref().into_array() {
            if let Source::Merged(inner) = source {
                pairs.extend(inner.comparisons());
            }
        }
        pairs
    }
}

impl Repo {
    /// The base for merging `theirs` into what merging the commits `ours` gives. Like git, it starts with the oldest.
    pub fn base_between(&self, ours: &[ObjectId], theirs: ObjectId) -> Result<Source, Error> {
        let command = self.git(["merge-base", "--all", &theirs.to_string()]);
        let listed = match command.args(ours.iter().map(ObjectId::to_string)).line() {
            // Git fails without a word if there is no common ancestor.
            Err(Error::Git { message, .. }) if message.is_empty() => Vec::new(),
            listed => listed?,
        };
        let oldest_first = listed.lines().rev();
        let bases: Vec<ObjectId> = oldest_first.filter_map(|line| ObjectId::from_hex(line).ok()).collect();
        let mut merged = Source::from(bases.first().copied());
        for (count, &next) in bases.iter().enumerate().skip(1) {
            merged = Source::Merged(Box::new(Sides {
                base: self.base_between(&bases[..count], next)?,
                ours: merged,
                theirs: Source::Commit(next),
            }));
        }
        Ok(merged)
    }
}
