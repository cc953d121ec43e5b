//! What the schemas in the commits of a merge say about renamed fields.
//!
//! The merged schema alone doesn't tell whether a rename is part of this merge, or was made long before it.

use std::path::Path;

use super::stopped::merge_in_index;
use crate::diff::renames::FormerNames;
use crate::git::Repo;
use crate::git::merging::Sources;
use crate::merge::Sides;
use crate::table::committed::schema_in;
use crate::table::{Error, Table};

/// Those of the table that the user called `path`, in the merge that is in the index. `None` if that is not known.
pub fn former_names_in_merge(repo: &Repo, path: &Path) -> Result<Option<Sides<FormerNames>>, Error> {
    let sources = merge_in_index(repo, &repo.unmerged_entries()?)?;
    Ok(sources.map(|sources| former_names_in(repo, &sources, path)))
}

/// Those of the table that the user called `path`. A schema that can't be read has none.
pub(super) fn former_names_in(repo: &Repo, sources: &Sources, path: &Path) -> Sides<FormerNames> {
    let Ok(schema_path) = repo.path_in_repo(&Table::schema_path(path)) else {
        return Sides::default();
    };
    sources.as_ref().map(|source| {
        // Of several merge bases the last is the newest, which the driver goes by too.
        let schema = schema_in(repo, source.commits().pop(), &schema_path);
        FormerNames::of(schema.ok().flatten().as_ref())
    })
}
