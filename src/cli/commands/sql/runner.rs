//! Runs one statement after another, each on its own or together in a transaction.

use std::io::Write;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use super::print::{self, ResultFormat};
use super::{Args, alter, changes, names};
use crate::cli::out::Out;
use crate::cli::render::changes::between;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, message};
use crate::git::Repo;
use crate::model::Record;
use crate::ops::transaction::{Difference, MemberId, Savepoint, Transaction};
use crate::sql::{self, Alteration, Arena, Parameters, Purpose, Session, SqlTable, Statement, Verb};
use crate::store::{self, TransactionTurn};
use crate::support::folder_of;
use crate::support::show::{self, quoted};
use crate::table::Table;

type Done = Result<(), CommandError>;

/// Which statements are written together.
#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    /// Each is written when it has run.
    None,
    /// Those since a `begin`.
    Begun,
    /// Those of one argument, which need no `begin` and no `commit`.
    Implied,
}

/// The state between statements.
pub struct Runner<'a> {
    args: &'a Args,
    parameters: Parameters,
    grouping: Grouping,
    /// The grouping outside of `begin` and `commit`.
    usual_grouping: Grouping,
    /// What has not been written. A dry run writes nothing, so there it is all that has been done.
    transaction: Transaction,
    /// Where the transaction stood after the last commit or rollback.
    committed: Savepoint,
    /// It is dropped after the turns of the tables.
    turn: Option<TransactionTurn>,
    /// What each statement since then has done.
    summaries: Vec<String>,
}

/// The tables that a statement has opened.
#[derive(Default)]
struct Opened {
    read: Vec<Table>,
    target: Option<MemberId>,
    /// Whether the target has a record.
    has_records: bool,
}

impl<'a> Runner<'a> {
    pub fn new(args: &'a Args) -> Self {
        Self {
            args,
            parameters: args.parameters.iter().cloned().collect(),
            grouping: Grouping::None,
            usual_grouping: Grouping::None,
            transaction: Transaction::default(),
            committed: Savepoint::default(),
            turn: None,
            summaries: Vec::new(),
        }
    }

    /// Whether a `begin` has had no `commit` or `rollback` yet.
    pub fn has_begun(&self) -> bool {
        self.grouping == Grouping::Begun
    }

    /// Runs `statements` as one transaction, unless a `commit` or a `rollback` among them ends it.
    pub fn run_together(&mut self, statements: &[&str]) -> Done {
        if statements.len() > 1 {
            self.usual_grouping = Grouping::Implied;
            self.grouping = Grouping::Implied;
        }
        self.run_script(statements)
    }

    /// Runs `statements`, and stops at the first that fails. A transaction must end with them.
    pub fn run_script(&mut self, statements: &[&str]) -> Done {
        if statements.is_empty() {
            return Err(sql::Error::Empty.into());
        }
        if let Err(error) = self.run_each(statements) {
            if !self.summaries.is_empty() {
                message::note("The transaction has failed, so none of its statements was written.");
            }
            return Err(error);
        }
        match self.grouping {
            Grouping::None => Ok(()),
            Grouping::Implied => self.commit(),
            Grouping::Begun => Err(CommandError::new(
                "the transaction has no `commit`, so none of it was written",
                "end it with `commit;`, or with `rollback;` to give it up",
            )),
        }
    }

    /// Runs `statements`, and stops at the first that fails. That one has no effect, and a transaction stays open.
    pub fn run_each(&mut self, statements: &[&str]) -> Done {
        for (statement, number) in statements.iter().zip(1..) {
            let before = self.transaction.savepoint();
            if let Err(mut error) = self.run_one(statement) {
                self.transaction.go_back(&before);
                if self.grouping == Grouping::None {
                    self.roll_back();
                }
                if statements.len() > 1 {
                    error.message = format!("statement {number} of {}: {}", statements.len(), error.message);
                }
                return Err(error);
            }
        }
        Ok(())
    }

    fn run_one(&mut self, text: &str) -> Done {
        let arena = Arena::new();
        let statement = Statement::parse(&arena, text)?;
        let verb = statement.verb()?;
        if matches!(verb, Verb::Write | Verb::Alter(..)) && !self.args.write && !self.args.writing.dry_run {
            return Err(sql::Error::Writes.into());
        }
        match verb {
            Verb::Read | Verb::Write => self.run_on_records(&statement),
            Verb::Alter(table, alteration) => self.alter(&table, alteration),
            Verb::Begin if self.has_begun() => Err(CommandError::new(
                "a transaction has begun already",
                "end it with `commit` or `rollback` first",
            )),
            Verb::Begin => {
                self.grouping = Grouping::Begun;
                Ok(())
            }
            Verb::Commit | Verb::Rollback if self.grouping == Grouping::None => {
                Err(CommandError::new("no transaction has begun", "start one with `begin`"))
            }
            Verb::Commit => self.commit(),
            Verb::Rollback => {
                self.roll_back();
                Ok(())
            }
        }
    }

    fn run_on_records(&mut self, statement: &Statement) -> Done {
        let mut opened = Opened::default();
        let usual = self.args.revision.rev.clone();
        let drafts = AssertUnwindSafe(self.transaction.drafts());
        let session = Session::new(
            statement,
            &self.parameters.clone(),
            |name, purpose| self.open(name, purpose, &mut opened),
            move |request, rows| changes::add(request, usual.as_ref(), &drafts, rows),
        )?;
        if let Some(target) = opened.target {
            return self.write(&session, target, &opened);
        }
        let out = self.print(&session, std::iter::empty())?;
        confirm(&opened.read)?;
        out.finish()?;
        warn(&session);
        Ok(())
    }

    fn print<'r>(&self, session: &Session, written: impl Iterator<Item = Record<'r>>) -> Result<Out, CommandError> {
        // A pager would keep the turns of a transaction for as long as it is open.
        let is_paged = self.args.format == ResultFormat::Table && self.turn.is_none();
        let mut out = if is_paged { Out::paged() } else { Out::new() };
        print::rows(&mut out, session, written, self.args.format)?;
        Ok(out)
    }

    fn open(&mut self, name: &str, purpose: Purpose, opened: &mut Opened) -> Result<SqlTable, CommandError> {
        if purpose == Purpose::Writing {
            let target = *opened
                .target
                .insert(self.target(name, self.grouping != Grouping::None)?);
            let table = self.table_of(target)?;
            opened.has_records = table.has_records();
            return Ok(table);
        }
        let (revision, path) = names::find(name, &self.args.revision, &self.transaction)?;
        if let Some(member) = self.transaction.member_at(&path).filter(|_| revision.rev.is_none()) {
            return self.table_of(member);
        }
        let source = revision.open(&path)?;
        let table = SqlTable::new(source.snapshot()?.clone(), revision.schema(&path)?.as_ref());
        opened.read.push(source);
        Ok(table)
    }

    /// A table as the transaction has left it so far.
    fn table_of(&self, member: MemberId) -> Result<SqlTable, CommandError> {
        let editor = self.transaction.editor(member)?;
        Ok(SqlTable::new(editor.snapshot()?, self.transaction.schema(member)).with_key(editor.key()))
    }

    /// Waits for the turn to change the table called `name`. With `may_change_more`, other files may be changed with it.
    fn target(&mut self, name: &str, may_change_more: bool) -> Result<MemberId, CommandError> {
        let (revision, path) = names::find(name, &self.args.revision, &self.transaction)?;
        if revision.rev.is_some() {
            return Err(CommandError::new(
                format!("{} is a table in a commit, which can't be changed", quoted(name)),
                "change the table in the work tree; a subquery can read the commit",
            ));
        }
        if let Some(member) = self.transaction.member_at(&path) {
            return Ok(member);
        }
        let writing = self.args.writing;
        if may_change_more && !writing.dry_run && self.turn.is_none() {
            let settings = writing.queue.settings_for_any_kind(&path)?;
            self.turn = Some(TransactionTurn::take(&transaction_queue(&path)?, &settings)?);
        }
        Ok(self.transaction.add(writing.open(&path, &[])?))
    }

    fn write(&mut self, session: &Session, target: MemberId, opened: &Opened) -> Done {
        let name = show::path(self.transaction.path(target));
        let changes = session.changes(&name)?;
        let mut editor = self.transaction.editor(target)?;
        editor.push_batch(changes.batch)?;
        let edited = editor.finish()?;
        let written = || changes.written.records(&edited.completed);
        // If `returning` fails, that must be before the write. Its rows are only printed after it.
        session.each_row(written(), |_| Ok::<_, sql::Error>(()))?;
        confirm(&opened.read)?;
        warn(session);
        for field in session.new_fields().filter(|_| opened.has_records) {
            message::warning(format!("no record had the field {} before", quoted(field)));
        }
        let summary = format!("{name}: {}", changes.tally);
        if self.grouping == Grouping::None && !self.args.writing.dry_run {
            std::mem::take(&mut self.transaction).commit_only(target, &edited.change)?;
            message::note(summary);
        } else {
            self.transaction.change(target, edited.change)?;
            self.end_statement(summary)?;
        }
        if !session.column_names().is_empty() {
            self.print(session, written())?.finish()?;
        }
        Ok(())
    }

    fn alter(&mut self, name: &str, alteration: Alteration) -> Done {
        let target = self.target(name, true)?;
        let path = self.transaction.path(target).to_owned();
        let migration = alter::migration(alteration, &path, || self.table_of(target))?;
        self.transaction.migrate(target, &migration)?;
        self.end_statement(format!("{}: {}", show::path(&path), alter::summary(&migration)))
    }

    fn end_statement(&mut self, summary: String) -> Done {
        if self.grouping == Grouping::None {
            self.summaries.push(summary);
            return self.commit();
        }
        if self.args.is_at_prompt() {
            message::note(format!("Not committed yet: {summary}"));
        }
        self.summaries.push(summary);
        Ok(())
    }

    fn commit(&mut self) -> Done {
        self.grouping = self.usual_grouping;
        let summaries = std::mem::take(&mut self.summaries);
        let others = self.transaction.other_files()?;
        let others = others.iter().map(|file| {
            let what = if file.new.is_none() {
                "removed"
            } else if file.old.is_none() {
                "created"
            } else {
                "changed"
            };
            format!("{}: {what}", show::path(&file.path))
        });
        let summaries = Vec::from_iter(summaries.into_iter().chain(others));
        if self.args.writing.dry_run {
            print_differences(&self.transaction.differences(&self.committed)?)?;
            self.committed = self.transaction.savepoint();
            for summary in summaries {
                message::note(format!("Dry run: {summary}; nothing was written."));
            }
            return Ok(());
        }
        let unannounced = std::mem::take(&mut self.transaction).commit()?;
        self.turn = None;
        summaries.into_iter().for_each(message::note);
        for path in unannounced {
            message::warning(format!("git could not be told of the new file {}", show::path(&path)));
            message::hint(format!("run `git add {}` before you commit", show::shell_path(&path)));
        }
        Ok(())
    }

    /// Gives up all since the last commit.
    fn roll_back(&mut self) {
        self.transaction.go_back(&self.committed);
        self.turn = None;
        self.summaries.clear();
        self.grouping = self.usual_grouping;
    }
}

/// The name of the queue for the transactions that may change the table at `path`.
fn transaction_queue(path: &Path) -> Result<PathBuf, CommandError> {
    Ok(match Repo::containing(folder_of(path))? {
        Some(repo) => repo.location.git_dir.join("tsdb-transactions"),
        None => format!("{}transactions", store::SIDECAR_MARK).into(),
    })
}

fn print_differences(differences: &[Difference]) -> Done {
    let mut out = Out::paged_like(Like::Diff);
    for Difference { path, versions } in differences {
        if differences.len() > 1 {
            writeln!(out, "{}", show::path(path))?;
        }
        between(&mut out, &versions[0], &versions[1])?;
    }
    out.finish()?;
    Ok(())
}

fn warn(session: &Session) {
    for warning in session.warnings() {
        message::warning(warning.message);
        message::hint(warning.hint);
    }
}

/// Fails if another program has cut one of the files while it was being read.
fn confirm(tables: &[Table]) -> Result<(), store::Error> {
    tables.iter().try_for_each(Table::confirm)
}
