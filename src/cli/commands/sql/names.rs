//! Which file, in which commit, a statement means by the name of a table.

use std::path::{Component, Path, PathBuf};

use crate::cli::source::Revision;
use crate::cli::{CommandError, naming, table_names};
use crate::model::EXTENSIONS;
use crate::ops::transaction::Transaction;
use crate::support::show::{did_you_mean, quoted};
use crate::support::{show, with_suffix};
use crate::table::{Kind, Table};

/// The commit and the file that `name` stands for. Without `@commit`, the commit is the `usual` one.
/// In the work tree, tables have the names that `transaction` has given them.
pub fn find(name: &str, usual: &Revision, transaction: &Transaction) -> Result<(Revision, PathBuf), CommandError> {
    let (table, rev) = match name.split_once('@') {
        Some((table, rev)) if !Path::new(&format!("{name}.dov")).exists() => (table, Some(rev.into())),
        _ => (name, usual.rev.clone()),
    };
    let revision = Revision { rev };
    let is_in_work_tree = revision.rev.is_none();
    if is_in_work_tree && let Some(renamed) = transaction.new_paths().find(|path| goes_by(path, table)) {
        return Ok((revision, renamed.into()));
    }
    let path = find_in(table, &revision)?;
    if is_in_work_tree && transaction.has_moved(&path) {
        return Err(CommandError::new(
            format!("there is no table {} any more", quoted(table)),
            "an earlier statement has renamed it",
        ));
    }
    Ok((revision, path))
}

/// The file that `table` stands for in `revision`. The folder is only listed if the name is no path.
pub fn find_in(table: &str, revision: &Revision) -> Result<PathBuf, CommandError> {
    let is_below = Path::new(table)
        .components()
        .all(|part| matches!(part, Component::Normal(_)));
    for extension in EXTENSIONS {
        let path = with_suffix(Path::new(table), &format!(".{extension}"));
        if is_below && Table::exists(&path, revision.rev.as_deref())? {
            return Ok(path);
        }
    }
    let mut others = Vec::new();
    for extension in Kind::other_extensions() {
        let path = with_suffix(Path::new(table), &format!(".{extension}"));
        if is_below && Table::exists(&path, revision.rev.as_deref())? && !revision.kind_of(&path)?.is_dotsv() {
            others.push(path);
        }
    }
    let all = if others.is_empty() {
        revision.tables(Path::new("."))?
    } else {
        others
    };
    let meant: Vec<&PathBuf> = all.iter().filter(|path| goes_by(path, table)).collect();
    match meant[..] {
        [only] => Ok(only.clone()),
        [one, other, ..] => Err(CommandError::new(
            format!(
                "{} could be {} or {}",
                quoted(table),
                show::path(one),
                show::path(other)
            ),
            format!("name it by its path, in double quotes: \"{}\"", full_name(one)),
        )),
        [] => {
            let mut files = Kind::other_extensions().map(|extension| PathBuf::from(format!("{table}.{extension}")));
            let missing = CommandError::new(
                format!("there is no table {} below this folder", quoted(table)),
                did_you_mean(table, all.iter().map(|path| full_name(path)))
                    .unwrap_or("`git tsdb tables` lists them".into()),
            );
            let untracked = files.find_map(|file| naming::untracked(&file).filter(|_| is_below));
            Err(untracked.unwrap_or(missing))
        }
    }
}

/// What a statement calls the table at `path`, whatever other tables there are.
pub fn full_name(path: &Path) -> String {
    table_names::name_of(Path::new("."), path)
}

/// Whether a statement may call the table at `path` by this `name`.
fn goes_by(path: &Path, name: &str) -> bool {
    let names = [
        full_name(path),
        table_names::stem_of(path),
        path.with_extension("").to_string_lossy().into(),
        path.to_string_lossy().into(),
    ];
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}
