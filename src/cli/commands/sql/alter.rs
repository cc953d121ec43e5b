//! Which fields and which file an `alter table` means by its names.

use std::path::{Path, PathBuf};

use crate::cli::CommandError;
use crate::exchange::ID_COLUMN;
use crate::model::{Key, Value};
use crate::ops::transaction::{Migration, NewField};
use crate::sql::{Alteration, SqlTable};
use crate::support::show::{self, did_you_mean, quoted};
use crate::support::with_suffix;

/// What `alteration` asks of the table at `path`. `open` reads that table.
pub fn migration(
    alteration: Alteration,
    path: &Path,
    open: impl FnOnce() -> Result<SqlTable, CommandError>,
) -> Result<Migration, CommandError> {
    Ok(match alteration {
        Alteration::RenameTable(name) => Migration::RenameTable(renamed(path, &name)?),
        Alteration::RenameColumn { old, new } => {
            let table = open()?;
            let old = existing(&table, path, &old)?;
            let new = free(&table, path, &new, Some(&old))?;
            Migration::RenameField { old, new }
        }
        Alteration::AddColumn(column) => Migration::AddField(NewField {
            key: free(&open()?, path, &column.name, None)?,
            default: column
                .default
                .map(|text| Value::from_text(text.as_bytes()).into_owned()),
            kind: column.kind,
            is_required: column.is_required,
            is_unique: column.is_unique,
        }),
        Alteration::DropColumn(name) => Migration::DropField(existing(&open()?, path, &name)?),
    })
}

/// What `migration` has done, to follow the name of its table.
pub fn summary(migration: &Migration) -> String {
    match migration {
        Migration::RenameField { old, new } => {
            format!("renamed the column {} to {}", quoted(old.name()), quoted(new.name()))
        }
        Migration::AddField(field) => {
            let filled = field
                .default
                .as_ref()
                .map(|value| format!(", with {} in every record", quoted(value.text())));
            format!(
                "added the column {}{}",
                quoted(field.key.name()),
                filled.unwrap_or_default()
            )
        }
        Migration::DropField(key) => format!("dropped the column {}", quoted(key.name())),
        Migration::RenameTable(path) => format!("renamed to {}", show::path(path)),
    }
}

fn existing(table: &SqlTable, path: &Path, name: &str) -> Result<Key<'static>, CommandError> {
    if let Some(key) = table.field_named(name) {
        return Ok(key.clone());
    }
    if name.eq_ignore_ascii_case(ID_COLUMN) {
        return Err(CommandError::new(
            format!("{ID_COLUMN} is the id of a record, and no field"),
            "every record keeps its id",
        ));
    }
    Err(CommandError::new(
        format!("{} has no column {}", show::path(path), quoted(name)),
        did_you_mean(name, table.column_names()).unwrap_or("`git tsdb describe` lists the columns".into()),
    ))
}

/// The key for a new `name`. The field that is `renamed` may get its own name in another case.
fn free(table: &SqlTable, path: &Path, name: &str, renamed: Option<&Key>) -> Result<Key<'static>, CommandError> {
    if name.trim() != name || name.is_empty() || name.contains(char::is_control) || name.eq_ignore_ascii_case(ID_COLUMN)
    {
        return Err(CommandError::new(
            format!("{} can't be the name of a column", quoted(name)),
            format!("a name is not empty and not {ID_COLUMN}, and has no control character and no space at its ends"),
        ));
    }
    let key = Key::from_text(name.as_bytes()).into_owned();
    let namesake = table.field_named(name);
    if table.has_field(&key) || namesake.is_some() && namesake != renamed {
        return Err(CommandError::new(
            format!("{} has a column {} already", show::path(path), quoted(name)),
            "choose another name, or drop that column first",
        ));
    }
    Ok(key)
}

/// The path that the table at `path` gets for `name`. It keeps its folder and its extension, which `name` may repeat.
fn renamed(path: &Path, name: &str) -> Result<PathBuf, CommandError> {
    let typed = Path::new(name);
    let own_name = typed.file_name().unwrap_or_default().to_string_lossy();
    let is_beside = typed.parent() == Some(Path::new("")) || typed.parent() == path.parent();
    let is_plain = !own_name.is_empty() && !own_name.starts_with('.') && !name.contains(['@', '#', '\\']);
    if !is_beside || !is_plain || name.contains(char::is_control) || name.contains(crate::store::SIDECAR_MARK) {
        return Err(CommandError::new(
            format!("{} can't be the new name of {}", quoted(name), show::path(path)),
            "a table stays in its folder, and its name starts with no dot and has no @ or #",
        ));
    }
    let new = path.with_file_name(&*own_name);
    Ok(match path.extension() {
        Some(extension) if new.extension() != Some(extension) => {
            with_suffix(&new, &format!(".{}", extension.to_string_lossy()))
        }
        _ => new,
    })
}
