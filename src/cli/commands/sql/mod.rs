//! `git tsdb sql`: opens the tables that a statement names, and prints its rows or writes its changes.

mod changes;
mod names;
mod print;
mod prompt;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use self::print::ResultFormat;
use crate::cli::editing::Writing;
use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, args, editing, message};
use crate::model::{FormatError, LocatedError};
use crate::ops::editing::Editing;
use crate::sql::{Purpose, Session, split_statements};
use crate::store::Snapshot;
use crate::support::show;
use crate::support::show::quoted;
use crate::table::Table;
use crate::text::encoding;
use crate::{sql, store};

/// Ask or change the tables below this folder in SQL
#[derive(clap::Args)]
#[command(
    after_long_help = r#"A table is named by its stem or its path, and "users@main~3" is that table in a commit.
Columns are _uuid and the keys, or in a plain table, those of the file. Arrays are JSON, for json_each.
tsdb_diff('users', 'v1', 'main') and tsdb_log('users') have a row for each field that changed.

Examples:
  git tsdb sql 'select city, count(*) from users group by city'
  git tsdb sql 'select u.name, t.name from users u join teams t on u.team = t._uuid'
  git tsdb sql "select author, old, new from tsdb_log('users') where field = 'city'"
  git tsdb sql --write 'update users set age = age + 1' --dry-run"#
)]
pub struct Args {
    /// One statement, in SQLite's dialect [default: a prompt, or the statements on stdin]
    #[arg(allow_hyphen_values = true)]
    statement: Option<String>,
    /// What to print
    #[arg(long, default_value = "table")]
    format: ResultFormat,
    /// Allow INSERT, UPDATE and DELETE
    #[arg(long)]
    write: bool,

    #[command(flatten)]
    revision: Revision,
    #[command(flatten)]
    writing: Writing,
}

/// The table that a statement changes.
struct Target {
    path: PathBuf,
    records: Snapshot,
    editing: Editing,
}

/// The tables that a statement has opened.
#[derive(Default)]
struct Opened {
    read: Vec<Table>,
    target: Option<Target>,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        match &self.statement {
            Some(statement) => self.run_one(statement),
            None if std::io::stdin().is_terminal() => {
                prompt::run(&self.revision, |statements| self.run_each(statements))
            }
            None => self.run_piped(),
        }
    }

    fn run_piped(&self) -> Outcome {
        let (name, bytes) = args::read_input(Path::new("-"), b"\n")?;
        let decoded = store::decode(&bytes)?;
        let decoded = &decoded[encoding::bom_len(&decoded)..];
        let text = std::str::from_utf8(decoded)
            .map_err(|error| LocatedError::at(&name, decoded, error.valid_up_to(), FormatError::NotUtf8))?;
        let (mut statements, last) = split_statements(text);
        if !last.is_empty() || statements.is_empty() {
            statements.push(last);
        }
        self.run_each(&statements)
    }

    /// Runs one statement after another, and stops at the first that fails.
    fn run_each(&self, statements: &[&str]) -> Outcome {
        for (statement, number) in statements.iter().zip(1..) {
            self.run_one(statement).map_err(|mut error| {
                if statements.len() > 1 {
                    error.message = format!("statement {number} of {}: {}", statements.len(), error.message);
                }
                error
            })?;
        }
        Ok(Exit::Success)
    }

    fn run_one(&self, statement: &str) -> Outcome {
        let mut opened = Opened::default();
        let usual = self.revision.rev.clone();
        let session = Session::new(
            statement,
            |name, purpose| self.open(name, purpose, &mut opened),
            move |request, rows| changes::add(request, usual.as_ref(), rows),
        )?;
        let exit = match opened.target {
            Some(target) => self.change(&session, target, &opened.read)?,
            None => {
                let mut out = if self.format == ResultFormat::Table {
                    Out::paged()
                } else {
                    Out::new()
                };
                print::rows(&mut out, &session, self.format)?;
                confirm(&opened.read)?;
                out.finish()?
            }
        };
        for warning in session.warnings()? {
            message::warning(warning.message);
            message::hint(warning.hint);
        }
        Ok(exit)
    }

    fn open(&self, name: &str, purpose: Purpose, opened: &mut Opened) -> Result<sql::SqlTable, CommandError> {
        if purpose == Purpose::Writing && !self.write && !self.writing.dry_run {
            return Err(sql::Error::Writes.into());
        }
        let (revision, path) = names::find(name, &self.revision)?;
        if purpose == Purpose::Writing {
            if revision.rev.is_some() {
                return Err(CommandError::new(
                    format!("{} is a table in a commit, which can't be changed", quoted(name)),
                    "change the table in the work tree; a subquery can read the commit",
                ));
            }
            let target = opened.target.insert(self.begin(path)?);
            return Ok(sql::SqlTable::new(
                target.records.clone(),
                target.editing.schema.as_ref(),
            ));
        }
        let source = revision.open(&path)?;
        let table = sql::SqlTable::new(source.snapshot()?.clone(), revision.schema(&path)?.as_ref());
        opened.read.push(source);
        Ok(table)
    }

    fn begin(&self, path: PathBuf) -> Result<Target, CommandError> {
        let editing = self.writing.open(&path, &[])?;
        let records = editing.editor()?.snapshot()?;
        Ok(Target { path, records, editing })
    }

    fn change(&self, session: &Session, target: Target, read: &[Table]) -> Outcome {
        let name = show::path(&target.path);
        let (batch, tally) = session.changes(&name)?;
        confirm(read)?;
        let mut editor = target.editing.editor()?;
        editor.push_batch(batch)?;
        let edited = editor.finish()?;
        editing::finish(target.editing, &edited.change, |_| format!("{name}: {tally}"))?;
        if !self.writing.dry_run {
            message::note(format!("{name}: {tally}"));
        }
        if target.records.records().next().is_some() {
            for field in session.new_fields() {
                message::warning(format!("no record had the field {} before", quoted(field)));
            }
        }
        Ok(Exit::Success)
    }
}

/// Fails if another program has cut one of the files while it was being read.
fn confirm(tables: &[Table]) -> Result<(), store::Error> {
    tables.iter().try_for_each(Table::confirm)
}
