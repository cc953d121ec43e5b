//! How `diff` and `show` print the changes between versions of tables.

use std::io::Write;

use super::out::Out;
use super::render::json::Object;
use super::render::{File, changes as as_text, html, markdown};
use super::terminal::Like;
use super::{CommandError, Exit, Outcome, args, message};
use crate::diff::{Change, ColumnChange, Tally, changes};
use crate::git::Repo;
use crate::model::Key;
use crate::ops::TablePair;
use crate::store::Snapshot;
use crate::support::show;
use crate::table::Table;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum DiffFormat {
    Text,
    Jsonl,
    Atv,
    Html,
    Markdown,
}

/// The flags that `diff` and `show` share.
#[derive(clap::Args)]
pub struct DiffOutput {
    /// Only count the records
    #[arg(long, conflicts_with = "format")]
    stat: bool,
    /// Only changes to this field
    #[arg(long = "key", value_name = "KEY", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    /// Exit 1 if there is a change
    #[arg(long)]
    exit_code: bool,
    /// `atv` is a patch for `git tsdb apply`; `html` is one self-contained page; `markdown` suits a CI job's summary
    #[arg(long, default_value = "text")]
    format: DiffFormat,
}

fn name_of(pair: &TablePair) -> String {
    let new = show::path(&pair.path);
    if pair.old_path == pair.path {
        new
    } else {
        format!("{} → {new}", show::path(&pair.old_path))
    }
}

impl DiffOutput {
    /// Whether the output is text for people.
    pub fn is_text(&self) -> bool {
        self.format == DiffFormat::Text
    }

    /// The output, which is paged if people read it.
    pub fn open(&self, like: Like) -> Out {
        if self.is_text() {
            Out::paged_like(like)
        } else {
            Out::new()
        }
    }

    /// Fails for a `--key` that none of the tables has.
    fn require_keys(&self, pairs: &[TablePair]) -> Result<(), CommandError> {
        const PLACE: &str = "the files that changed";
        let mut snapshots: Vec<&Snapshot> = pairs.iter().flat_map(|pair| [&pair.old, &pair.new]).collect();
        if snapshots.is_empty() || args::require_keys(&self.keys, PLACE, &snapshots).is_ok() {
            return Ok(());
        }
        // The key may be in a record of a split table that didn't change, and so wasn't read.
        let mut whole = Vec::new();
        for pair in pairs.iter().filter(|pair| pair.is_partial) {
            match Table::open(&Repo::current()?.path_from_here(&pair.path), None) {
                Ok(table) => whole.push(table.snapshot()?.clone()),
                Err(_) => return Ok(()),
            }
        }
        snapshots.extend(&whole);
        args::require_keys(&self.keys, PLACE, &snapshots)
    }

    /// Those of `pairs` that have something to show. `shows_renames` says that a new name alone is something.
    pub fn select(&self, mut pairs: Vec<TablePair>, shows_renames: bool) -> Result<Vec<TablePair>, CommandError> {
        self.require_keys(&pairs)?;
        // A script takes the changes of records for all that there is, and a patch has no other way to rename a field.
        if !matches!(self.format, DiffFormat::Jsonl | DiffFormat::Atv) {
            for pair in &mut pairs {
                pair.follow_renames()?;
            }
        }
        pairs.retain(|pair| {
            as_text::any_between(&pair.old, &pair.new, &self.keys) || (shows_renames && pair.old_path != pair.path)
        });
        if self.format == DiffFormat::Atv
            && let Some(pair) = pairs.iter().find(|pair| !pair.old.has_ids() || !pair.new.has_ids())
        {
            return Err(CommandError::usage(
                format!(
                    "{} is a plain table, and a patch of actions is for DOTSV",
                    show::path(&pair.path)
                ),
                "use --format jsonl, or name a DOTSV table at the end of the command, after --",
            ));
        }
        if self.format == DiffFormat::Atv && pairs.len() > 1 {
            let example = show::shell_word(&format!(":/{}", show::path(&pairs[0].path))).into_owned();
            return Err(CommandError::usage(
                "a patch is for one table, and several changed",
                format!("name one at the end of the command, for example: -- {example}"),
            ));
        }
        Ok(pairs)
    }

    /// Prints `pairs`, and ends the output. `title` is for a page of HTML.
    pub fn write(&self, mut out: Out, title: &str, pairs: &[TablePair]) -> Outcome {
        let files = pairs.iter().map(|pair| File {
            name: name_of(pair),
            old: &pair.old,
            new: &pair.new,
        });
        match self.format {
            DiffFormat::Html => html::write_page(&mut out, title, &Vec::from_iter(files), &self.keys)?,
            DiffFormat::Markdown => markdown::write_tables(&mut out, &Vec::from_iter(files), &self.keys)?,
            DiffFormat::Text | DiffFormat::Jsonl | DiffFormat::Atv => {
                for pair in pairs {
                    self.write_pair(&mut out, pair)?;
                }
            }
        }
        out.finish()?;
        Ok(Exit::failure_if(self.exit_code && !pairs.is_empty()))
    }

    fn changes<'a>(&'a self, pair: &'a TablePair) -> impl Iterator<Item = Change<'a>> {
        changes(&pair.old, &pair.new).filter(|change| change.touches(&self.keys))
    }

    fn write_pair(&self, out: &mut Out, pair: &TablePair) -> Result<(), CommandError> {
        let columns = if self.keys.is_empty() {
            ColumnChange::between(&pair.old, &pair.new)
        } else {
            None
        };
        match self.format {
            _ if self.stat => {
                let more = if columns.is_some() { "; the columns changed" } else { "" };
                writeln!(out, "{}: {}{more}", name_of(pair), Tally::of(self.changes(pair)))?;
            }
            DiffFormat::Jsonl => {
                if let Some(columns) = columns {
                    Object::new(out)
                        .path(&pair.path)?
                        .columns([columns.as_field()])?
                        .end_line()?;
                }
                for change in self.changes(pair) {
                    Object::new(out)
                        .path(&pair.path)?
                        .change(&change, change.fields(&self.keys))?
                        .end_line()?;
                }
            }
            DiffFormat::Atv => self.write_patch(out, pair)?,
            DiffFormat::Text | DiffFormat::Html | DiffFormat::Markdown => {
                as_text::file_heading(out, &show::path(&pair.old_path), &show::path(&pair.path))?;
                as_text::between(out, &pair.old, &pair.new, &self.keys)?;
            }
        }
        Ok(())
    }

    fn write_patch(&self, out: &mut Out, pair: &TablePair) -> Result<(), CommandError> {
        let mut changes_comments = !as_text::table_changes(&pair.old, &pair.new, &[]).is_empty();
        for change in self.changes(pair) {
            changes_comments |= change.new.is_some() && change.touches(&[Key::COMMENTS]);
            out.write_all(&change.as_action(&self.keys)?)?;
        }
        if changes_comments {
            message::warning("comments changed too, and a patch can't carry them");
        }
        Ok(())
    }
}
