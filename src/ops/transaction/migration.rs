//! Changes the shape of a table: its records, its schema, its key, and the references to it, all in step.

use std::path::{Path, PathBuf};

use super::{MemberId, MigrationError, Transaction, identity};
use crate::git::Repo;
use crate::model::{ColumnEdit, Edit, Key, LocatedError, Value};
use crate::schema::{self, Reference, Schema, Type};
use crate::store::{self, rules};
use crate::support::{folder_of, os, show};
use crate::table::{Table, ensure_safe_to_write, listing};

type Result<T> = std::result::Result<T, MigrationError>;

/// One change of shape. The caller has seen that the table has each old field, and no field with a new name.
pub enum Migration {
    RenameField {
        old: Key<'static>,
        new: Key<'static>,
    },
    AddField(NewField),
    DropField(Key<'static>),
    /// The new path is in the table's folder.
    RenameTable(PathBuf),
}

/// A field, and its rules.
pub struct NewField {
    pub key: Key<'static>,
    /// The value that every record gets.
    pub default: Option<Value<'static>>,
    pub kind: Option<Type>,
    pub is_required: bool,
    pub is_unique: bool,
}

/// A table near the one that is migrated, as it is by now.
struct Neighbour {
    path: PathBuf,
    schema_path: PathBuf,
}

impl Transaction {
    /// Migrates a table. If that fails, the caller must go back to a savepoint, or give the transaction up.
    pub fn migrate(&mut self, id: MemberId, migration: &Migration) -> Result<()> {
        // The schema and the attributes of the table that it leads to would be left behind.
        if os::is_symlink(self.path(id)) {
            return Err(MigrationError::Link(self.path(id).into()));
        }
        let neighbours = self.neighbours(id)?;
        let state = &self.members[id.0].now;
        let own_schema = self.schemas.at(&state.schema_path)?;
        if own_schema.is_none() && self.schema(id).is_some() {
            return Err(MigrationError::SchemaElsewhere(state.path.clone()));
        }
        let is_sharer = |other: &&Neighbour| {
            identity(&other.path) != identity(&state.path)
                && identity(&other.schema_path) == identity(&state.schema_path)
        };
        let sharer = neighbours.iter().find(is_sharer);
        let schema_path = state.schema_path.clone();
        match migration {
            Migration::RenameField { old, new } => self.rename_field(id, old, new, &neighbours)?,
            Migration::AddField(field) => self.add_field(id, field)?,
            Migration::DropField(field) => self.drop_field(id, field, &neighbours)?,
            Migration::RenameTable(path) => return self.rename_table(id, path, sharer.is_some(), &neighbours),
        }
        let text_of = |schema: Option<Schema>| schema.map(|schema| schema.text);
        match sharer {
            Some(other) if text_of(self.schemas.at(&schema_path)?) != text_of(own_schema) => {
                Err(MigrationError::SharedSchema {
                    schema: schema_path,
                    other: other.path.clone(),
                })
            }
            _ => Ok(()),
        }
    }

    /// All tables in the work tree, or outside a repository, those below the current folder.
    fn neighbours(&self, id: MemberId) -> Result<Vec<Neighbour>> {
        let top = match Repo::containing(folder_of(self.path(id)))? {
            Some(repo) => repo.path_from_here(Path::new("")),
            None => ".".into(),
        };
        let top = if top.as_os_str().is_empty() { ".".into() } else { top };
        let mut neighbours = Vec::new();
        for member in &self.members {
            neighbours.push(Neighbour {
                path: member.now.path.clone(),
                schema_path: member.now.schema_path.clone(),
            });
        }
        for path in listing::tables_in(&top, None)? {
            if self.member_at(&path).is_none() && !self.has_moved(&path) {
                let schema_path = Table::schema_path(&path);
                neighbours.push(Neighbour { path, schema_path });
            }
        }
        Ok(neighbours)
    }

    /// The schemas of `neighbours` that refer to the table at `path`, each with where it is.
    fn referrers(&self, path: &Path, neighbours: &[Neighbour]) -> Result<Vec<(PathBuf, Schema)>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut referrers: Vec<(PathBuf, Schema)> = Vec::new();
        for Neighbour { schema_path, .. } in neighbours {
            let schema = match self.schemas.at(schema_path) {
                // A schema that is broken only stands in the way if it may refer to the table.
                Err(_) if std::fs::read_to_string(schema_path).is_ok_and(|text| !text.contains(&*name)) => continue,
                read => read?,
            };
            if let Some(schema) = schema
                && schema
                    .references()
                    .any(|(_, reference)| leads_to(schema_path, reference, path))
                && referrers
                    .iter()
                    .all(|(known, _)| identity(known) != identity(schema_path))
            {
                referrers.push((schema_path.clone(), schema));
            }
        }
        Ok(referrers)
    }

    /// Replaces each reference to the table at `path` that `change` gives another for.
    fn change_references(
        &mut self,
        path: &Path,
        neighbours: &[Neighbour],
        change: impl Fn(&Reference) -> Option<Reference>,
    ) -> Result<()> {
        for (schema_path, schema) in self.referrers(path, neighbours)? {
            let text = schema.with_references_changed(|reference| {
                change(reference).filter(|_| leads_to(&schema_path, reference, path))
            });
            self.schemas.set(&schema_path, Some(&text))?;
        }
        Ok(())
    }

    /// Gives the table's schema the text that `edit` makes of it, if it has one.
    fn edit_schema(&mut self, id: MemberId, edit: impl FnOnce(&Schema) -> String) -> Result<()> {
        let path = &self.members[id.0].now.schema_path;
        if let Some(schema) = self.schemas.at(path)? {
            self.schemas.set(path, Some(&edit(&schema)))?;
        }
        Ok(())
    }

    fn edit_columns(&mut self, id: MemberId, edit: &ColumnEdit) -> Result<()> {
        let change = self.editor(id)?.with_columns(edit)?;
        Ok(self.change(id, change)?)
    }

    fn rename_field(
        &mut self,
        id: MemberId,
        old: &Key<'static>,
        new: &Key<'static>,
        neighbours: &[Neighbour],
    ) -> Result<()> {
        let edit = ColumnEdit::Rename {
            old: old.clone(),
            new: new.clone(),
        };
        self.edit_columns(id, &edit)?;
        self.members[id.0].now.kind.rename_in_key(old, new);
        self.edit_schema(id, |schema| schema.with_field_renamed(old, new))?;
        let path = self.path(id).to_owned();
        self.change_references(&path, neighbours, |reference| {
            (reference.key.as_ref() == Some(old)).then(|| Reference {
                key: Some(new.clone()),
                ..reference.clone()
            })
        })
    }

    fn add_field(&mut self, id: MemberId, field: &NewField) -> Result<()> {
        self.edit_columns(id, &ColumnEdit::Add(field.key.clone()))?;
        let records = self.editor(id)?.snapshot()?;
        let is_in_header = records
            .columns
            .as_ref()
            .is_some_and(|columns| columns.keys.contains(&field.key));
        let is_in_records = field.default.is_some() && records.records().next().is_some();
        let has_rules = field.kind.is_some() || field.is_required || field.is_unique;
        let added_to =
            |schema: &Schema| schema.with_field_added(&field.key, field.kind, field.is_required, field.is_unique);
        if self.schema(id).is_some() {
            self.edit_schema(id, added_to)?;
        } else if has_rules || !(is_in_header || is_in_records) {
            // Nothing but a schema can hold this field, or its rules.
            let path = &self.members[id.0].now.schema_path;
            self.schemas.set(path, Some(&added_to(&Schema::default())))?;
        }

        let mut editor = self.editor(id)?;
        if let Some(default) = &field.default {
            for record in records.records() {
                editor.push(Edit::Patch(record.id(), vec![(field.key.clone(), default.clone())]))?;
            }
        }
        let change = editor.finish()?.change;
        self.change(id, change)?;
        if field.is_required {
            self.require_everywhere(id, &field.key)?;
        }
        Ok(())
    }

    /// Fails with the first record that lacks the `field`.
    fn require_everywhere(&self, id: MemberId, field: &Key<'static>) -> Result<()> {
        let mut only_rule = Schema::default();
        only_rule.rules.entry(field.clone()).or_default().required = true;
        let records = self.editor(id)?.snapshot()?;
        let Some(mut violation) = rules::violations(&only_rule, &records, 1)?.pop() else {
            return Ok(());
        };
        violation.name = records.name_of(violation.id);
        let located = LocatedError::new(&show::path(self.path(id)), 0, b"", violation);
        Err(store::Error::from(Box::new(located)).into())
    }

    fn drop_field(&mut self, id: MemberId, field: &Key<'static>, neighbours: &[Neighbour]) -> Result<()> {
        let state = &self.members[id.0].now;
        if let Some(rule) = self.schema(id).and_then(|schema| schema.rule_that_needs(field)) {
            return Err(MigrationError::NeededByRule {
                field: field.name(),
                rule,
                schema: state.schema_path.clone(),
            });
        }
        let is_in_key = self.editor(id)?.key().0.contains(field);
        if state.kind.named_key().contains(&field.name()) {
            return Err(MigrationError::NeededAsKey {
                field: field.name(),
                table: state.path.clone(),
            });
        }
        for (schema_path, schema) in self.referrers(&state.path, neighbours)? {
            let is_own = identity(&schema_path) == identity(&state.schema_path);
            for (from, reference) in schema.references() {
                // A reference without a field is to the id, which in a plain table is the key.
                let is_meant = reference
                    .key
                    .as_ref()
                    .map_or(is_in_key && !state.kind.has_ids(), |key| key == field);
                if is_meant && leads_to(&schema_path, reference, &state.path) && !(is_own && from == field) {
                    return Err(MigrationError::Referenced {
                        field: field.name(),
                        from: from.name(),
                        schema: schema_path,
                    });
                }
            }
        }
        self.edit_columns(id, &ColumnEdit::Drop(field.clone()))?;
        self.edit_schema(id, |schema| schema.with_field_dropped(field))
    }

    /// A schema that `is_shared` stays for the other tables, and this one gets a copy.
    fn rename_table(&mut self, id: MemberId, path: &Path, is_shared: bool, neighbours: &[Neighbour]) -> Result<()> {
        let old = self.members[id.0].now.clone();
        ensure_safe_to_write(path)?;
        let is_own_first_name = identity(path) == identity(&self.members[id.0].first.path);
        if self.member_at(path).is_some() || path.symlink_metadata().is_ok() && !is_own_first_name {
            return Err(MigrationError::Taken(path.into()));
        }
        // A schema that is there would silently start to hold for the table.
        let new_schema_path = schema::path_of(path);
        if self.schemas.at(&new_schema_path)?.is_some() {
            return Err(MigrationError::Taken(new_schema_path));
        }
        let is_namesake = |other: &&Neighbour| {
            identity(&other.path) != identity(&old.path)
                && identity(&schema::path_of(&other.path)) == identity(&new_schema_path)
        };
        if let Some(namesake) = neighbours.iter().find(is_namesake) {
            return Err(MigrationError::Taken(namesake.path.clone()));
        }
        let name = path.file_name().unwrap_or_default();
        self.change_references(&old.path, neighbours, |reference| {
            Some(Reference {
                table: reference.table.with_file_name(name),
                ..reference.clone()
            })
        })?;
        self.members[id.0].now.path = path.into();
        // A schema that an attribute names stays where it is.
        if old.schema_path == schema::path_of(&old.path) {
            if let Some(schema) = self.schemas.at(&old.schema_path)? {
                self.schemas.set(&new_schema_path, Some(&schema.text))?;
                if !is_shared {
                    self.schemas.set(&old.schema_path, None)?;
                }
            }
            self.members[id.0].now.schema_path = new_schema_path;
        }
        Ok(())
    }
}

/// Whether `reference`, in the schema at `schema_path`, is to the table at `table`.
fn leads_to(schema_path: &Path, reference: &Reference, table: &Path) -> bool {
    identity(&schema_path.with_file_name(&reference.table)) == identity(table)
}
