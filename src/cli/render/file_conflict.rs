//! Conflicts about a table's file, such as a rename against a delete, as text and as JSON.

use std::io::{self, Write};
use std::path::PathBuf;

use super::conflict::{object_with_fields, resolve_command};
use crate::git::Repo;
use crate::merge::{Side, Sides, Version};
use crate::ops::merging::unmerged::renamed_to;
use crate::ops::merging::{FileConflict, PairedTable, Unmerged};
use crate::support::show;

/// A conflict about a table's file, with what is needed to explain it. Paths are from the current folder.
pub struct FileConflictView {
    path: PathBuf,
    conflict: FileConflict,
    /// The three names, if both sides renamed the table.
    names: Option<Sides<PathBuf>>,
    /// What else the commits of the merge call the table.
    other_names: Vec<String>,
    /// What a deleted table seems to have been renamed to.
    renamed_to: Option<PathBuf>,
    is_theirs_own_work: bool,
}

impl FileConflictView {
    /// `None` if the conflict is only about the content of `table`. `all` are all unmerged tables.
    pub fn of(repo: &Repo, table: &Unmerged, all: &[Unmerged]) -> Option<Self> {
        let conflict = table.file_conflict()?;
        let names = table.names(all);
        let all_names = table.paired.iter().flat_map(PairedTable::names);
        let other_names = all_names.filter(|name| *name != table.path);
        Some(Self {
            other_names: other_names.map(|name| show::path(&repo.path_from_here(name))).collect(),
            path: repo.path_from_here(&table.path),
            conflict,
            names: names.map(|names| names.map(|name| repo.path_from_here(&name.path))),
            renamed_to: renamed_to(repo, table),
            is_theirs_own_work: table.own_work(repo).is_some(),
        })
    }

    fn kind(&self) -> &'static str {
        match self.conflict {
            FileConflict::DeletedBy(_) => "table/delete",
            FileConflict::NameIn(_) => "table/rename",
            FileConflict::Layouts => "table/layout",
            FileConflict::OldNames => "table/fields",
        }
    }

    /// What happened to the table.
    pub fn reason(&self) -> String {
        match (self.conflict, &self.renamed_to, &self.names) {
            (FileConflict::DeletedBy(side), Some(target), _) => format!(
                "{} changed the table, and {} seems to have renamed it to {}",
                side.other().name(),
                side.name(),
                show::path(target)
            ),
            (FileConflict::DeletedBy(side), None, _) => format!(
                "{} deleted the table, and {} changed or renamed it",
                side.name(),
                side.other().name()
            ),
            (FileConflict::NameIn(_), _, Some(names)) => format!(
                "ours renamed {} to {}, and theirs to {}",
                show::path(&names.base),
                show::path(&names.ours),
                show::path(&names.theirs)
            ),
            (FileConflict::Layouts, ..) if !self.other_names.is_empty() => format!(
                "it has also been called {}, and git could not pair the files of its versions",
                self.other_names.join(" and ")
            ),
            (FileConflict::Layouts, ..) => {
                "its versions are not split into the same files, so git could not merge it".into()
            }
            (FileConflict::OldNames, ..) => {
                "a field was renamed, and git has taken parts in which it still has another name".into()
            }
            (FileConflict::NameIn(Version::Base), ..) => "each side gave the table another name".into(),
            (FileConflict::NameIn(version), ..) => format!("only {} has the table under this name", version.name()),
        }
    }

    /// One line for people.
    pub fn describe(&self) -> String {
        format!(
            "{}: {} conflict: {}",
            show::path(&self.path),
            self.kind(),
            self.reason()
        )
    }

    /// One line for scripts, with the members that every conflict has.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        object_with_fields(out, &self.path, None, self.kind(), &[])?.end_line()
    }

    /// The commands that resolve it. The one that loses least comes first.
    pub fn next_step(&self) -> String {
        let resolve = resolve_command(self.names.as_ref().map_or(&self.path, |names| &names.base));
        if let Some(target) = &self.renamed_to {
            let target = show::shell_path(target);
            return format!("run `{resolve} --into {target}` to merge the changes into the renamed table");
        }
        let first = match self.conflict {
            FileConflict::Layouts | FileConflict::OldNames => return format!("run `{resolve}` to merge it by record"),
            FileConflict::DeletedBy(side) => side.other(),
            FileConflict::NameIn(_) if self.is_theirs_own_work => Side::Theirs,
            FileConflict::NameIn(_) => Side::Ours,
        };
        let [one, other] =
            [first, first.other()].map(|side| format!("`{resolve} --{}` to {}", side.name(), self.effect_of(side)));
        format!("run {one}, or {other}")
    }

    /// What choosing `side` does.
    fn effect_of(&self, side: Side) -> String {
        let is_kept = match (self.conflict, &self.names) {
            (_, Some(names)) => return format!("call it {}", show::path(names.get(side))),
            (FileConflict::DeletedBy(deleter), None) => side != deleter,
            (FileConflict::Layouts | FileConflict::OldNames, None) => true,
            (FileConflict::NameIn(version), None) => version == side.into(),
        };
        if is_kept { "keep it" } else { "delete it" }.into()
    }
}
