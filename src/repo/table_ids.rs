//! The ids of the split tables in a work tree. No two tables are to share one, or git could mistake their parts.

use std::path::{Path, PathBuf};

use super::git::items;
use super::{Error, Repo};
use crate::format::{TableId, split_table_of};
use crate::store::split::Folder;
use crate::support::{SPLIT_MARKER, os};

/// A split table in the work tree.
pub struct SplitTable {
    /// From the top of the repository.
    pub path: PathBuf,
    /// `None` in layout 1.
    pub id: Option<TableId>,
}

impl Repo {
    /// The split tables that are not ignored, and whose markers can be read.
    pub fn split_tables(&self) -> Result<Vec<SplitTable>, Error> {
        let markers = format!("*/{SPLIT_MARKER}");
        let command = self.git(["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
        let listed = command.args(["--deduplicate", "--", &markers]).run()?;
        let mut tables = Vec::new();
        for file in items(&listed).map(os::path_from) {
            if let Some(path) = split_table_of(&file)
                && let Ok(marker) = Folder::read_marker(&self.path_from_here(path))
            {
                let path = path.into();
                tables.push(SplitTable { path, id: marker.id });
            }
        }
        Ok(tables)
    }

    /// The id for the table that the user called `table`. It keeps its `present` one, unless another table has that too,
    /// as a copy does.
    pub fn id_for_table(&self, table: &Path, present: Option<TableId>) -> Result<TableId, Error> {
        let path = self.path_in_repo(table)?;
        let others = self.split_tables()?.into_iter().filter(|other| other.path != path);
        let taken: Vec<TableId> = others.filter_map(|other| other.id).collect();
        Ok(match present {
            Some(id) if !taken.contains(&id) => id,
            _ => TableId::for_name(&os::git_bytes(&path), &taken),
        })
    }
}
