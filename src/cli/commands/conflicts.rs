//! `git tsdb conflicts`, which lists what a merge has left to resolve.
//!
//! It changes nothing, and prints each conflict as it reads it, so any number of them fits in memory.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::args::TextOrJson;
use crate::cli::out::Out;
use crate::cli::render::conflict;
use crate::cli::render::file_conflict::FileConflictView;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, message, table_names};
use crate::git::Repo;
use crate::git::merging::OwnWork;
use crate::merge::{ConflictKind, Rules};
use crate::ops::merging::unmerged::unmerged_tables;
use crate::ops::merging::{Referrer, Unmerged, referrers_of};
use crate::ops::resolve;
use crate::support::{Hint, folder_of, show};
use crate::table::Table;
use crate::table::listing::unmerged_schemas;

/// List the conflicts that are still to be resolved
#[derive(clap::Args)]
#[command(
    after_long_help = "It lists each record between conflict markers, and each table that one side deleted or renamed.

Example:
  git tsdb conflicts --format jsonl"
)]
pub struct Args {
    /// The tables, or folders of them [default: every tracked one]
    #[arg(value_parser = table_names::parser(), value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// `jsonl` has one line for each conflict
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

impl Args {
    /// Runs the command.
    pub fn run(self) -> Outcome {
        let mut listing = Listing {
            out: Out::new(),
            format: self.format,
            own_work: None,
            hints: Vec::new(),
        };
        // Tables that are named may lie in another repository than the current folder.
        let first = self
            .dbs
            .first()
            .map(|path| if path.is_dir() { path } else { folder_of(path) });
        let repo = Repo::containing(first.unwrap_or(Path::new(".")))?;
        let unmerged = match &repo {
            Some(repo) => unmerged_tables(repo)?,
            None => Vec::new(),
        };

        let mut paths = Revision::default().named_or_tracked(&self.dbs)?;
        if let Some(repo) = &repo {
            // Git has removed the file of a table that both sides renamed.
            paths.retain(|path| path.exists() || find(repo, &unmerged, path).is_none());
            // What is there of such a table is a mix of its versions.
            paths.retain(|path| !find(repo, &unmerged, path).is_some_and(Unmerged::is_mismatched));
            for table in unmerged.iter().filter(|table| self.is_about(repo, table)) {
                listing.unmerged_file(repo, table, &unmerged)?;
            }
        }
        for path in &paths {
            let in_index = repo.as_ref().and_then(|repo| find(repo, &unmerged, path));
            listing.table(path, repo.as_ref(), in_index)?;
        }
        if let Some(repo) = repo.filter(|_| self.dbs.is_empty()) {
            listing
                .hints
                .extend(unmerged_schemas(&repo)?.iter().map(|path| conflict::schema_step(path)));
        }
        listing.finish()
    }

    /// Whether the arguments name this table, or a folder that holds it.
    fn is_about(&self, repo: &Repo, table: &Unmerged) -> bool {
        let mut named = self.dbs.iter().filter_map(|path| repo.path_in_repo(path).ok());
        self.dbs.is_empty() || named.any(|path| table.path.starts_with(&path) || table.is_called(&path))
    }
}

fn find<'a>(repo: &Repo, unmerged: &'a [Unmerged], path: &Path) -> Option<&'a Unmerged> {
    let path = repo.path_in_repo(path).ok()?;
    unmerged.iter().find(|table| table.is_called(&path))
}

/// The list so far, and what to say after it.
struct Listing {
    out: Out,
    format: TextOrJson,
    own_work: Option<OwnWork>,
    hints: Vec<String>,
}

impl Listing {
    /// Lists what only git's index knows about a table.
    fn unmerged_file(&mut self, repo: &Repo, table: &Unmerged, all: &[Unmerged]) -> Result<(), CommandError> {
        let Some(view) = FileConflictView::of(repo, table, all) else {
            let path = repo.path_from_here(&table.path);
            if !path.exists() {
                self.lacks_markers(&path);
            }
            return Ok(());
        };
        if self.format == TextOrJson::Jsonl {
            return Ok(view.write_json(&mut self.out)?);
        }
        writeln!(self.out, "{}", view.describe())?;
        self.own_work = self.own_work.or_else(|| table.own_work(repo));
        self.hints.push(view.next_step());
        Ok(())
    }

    /// Lists the conflicts between a table's markers.
    fn table(&mut self, path: &Path, repo: Option<&Repo>, unmerged: Option<&Unmerged>) -> Result<(), CommandError> {
        let file = resolve::with_all_conflicts(path, &Table::open(path, None)?)?;
        // The schema only adds explanations here, so one that can't be read is no reason to fail.
        let rules = Rules::of(Table::schema(path, None).ok().flatten().as_ref());
        if file.is_merged_by_line() {
            let error = resolve::Error::MergedByLine(path.into());
            message::warning(error.to_string());
            self.hints.extend(error.hint());
        } else if self.format == TextOrJson::Jsonl {
            for one in file.conflicts() {
                conflict::write_json(&mut self.out, path, &one?, &rules)?;
            }
        } else if file.hunk_count() > 0 {
            let mut disputes_a_key = false;
            for one in file.conflicts() {
                let one = one?;
                disputes_a_key |= one.kind == ConflictKind::AddAdd;
                writeln!(self.out, "{}", conflict::describe(path, &one, &rules))?;
            }
            if disputes_a_key {
                for Referrer { table, fields } in referrers_of(path).unwrap_or_default() {
                    let names = Vec::from_iter(fields.iter().map(|(field, _)| conflict::key_name(field)));
                    writeln!(
                        self.out,
                        "{}: {} refers to its records, in {}",
                        show::path(path),
                        show::path(&table),
                        names.join(" and ")
                    )?;
                }
            }
            let own_work = repo.zip(unmerged).and_then(|(repo, table)| table.own_work(repo));
            self.own_work = self.own_work.or(own_work);
            self.hints.push(conflict::next_step(path, own_work));
        } else if unmerged.is_some_and(|table| table.file_conflict().is_none()) {
            self.lacks_markers(path);
        }
        Ok(())
    }

    fn lacks_markers(&mut self, path: &Path) {
        self.hints.push(format!(
            "{} has no markers, but git still has it as unmerged; {}",
            show::path(path),
            conflict::staging_step(path)
        ));
    }

    fn finish(mut self) -> Outcome {
        let exit = self.out.finish()?;
        if let Some(own_work) = self.own_work {
            message::note(conflict::own_work_note(own_work));
        }
        // The three names of a renamed table share one way out.
        self.hints.dedup();
        for hint in &self.hints {
            message::hint(hint);
        }
        Ok(exit)
    }
}
