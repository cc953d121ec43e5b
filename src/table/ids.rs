//! The ids of the split tables in a work tree. No two tables are to share one, or git could mistake their parts.

use std::path::{Path, PathBuf};

use super::Error;
use crate::git::{Repo, items};
use crate::model::{TableId, split_table_of};
use crate::store::split::Folder;
use crate::support::{SPLIT_MARKER, os};

/// A split table in the work tree.
pub struct SplitTable {
    /// From the top of the repository.
    pub path: PathBuf,
    /// `None` in layout 1.
    pub id: Option<TableId>,
}

/// The split tables that are not ignored, and whose markers can be read.
pub fn split_tables(repo: &Repo) -> Result<Vec<SplitTable>, Error> {
    let markers = format!("*/{SPLIT_MARKER}");
    let command = repo.git(["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
    let listed = command.args(["--deduplicate", "--", &markers]).run()?;
    let mut tables = Vec::new();
    for file in items(&listed).map(os::path_from) {
        if let Some(path) = split_table_of(&file)
            && let Ok(marker) = Folder::read_marker(&repo.path_from_here(path))
        {
            let path = path.into();
            tables.push(SplitTable { path, id: marker.id });
        }
    }
    Ok(tables)
}

/// The id for the table that the user called `table`. It keeps its `present` one, unless another table has that too,
/// as a copy does.
pub fn id_for_table(repo: &Repo, table: &Path, present: Option<TableId>) -> Result<TableId, Error> {
    let path = repo.path_in_repo(table)?;
    let others = split_tables(repo)?.into_iter().filter(|other| other.path != path);
    let taken: Vec<TableId> = others.filter_map(|other| other.id).collect();
    Ok(match present {
        Some(id) if !taken.contains(&id) => id,
        _ => TableId::for_name(&os::git_bytes(&path), &taken),
    })
}
