//! How `diff` and `show` print the changes between versions of tables.

use std::io::Write;
use std::path::Path;

use super::out::Out;
use super::render::json::Object;
use super::render::{FileDiff, changes as as_text, html, markdown, table_changes};
use super::terminal::Like;
use super::{CommandError, Exit, Outcome, args, message};
use crate::diff::{Change, ColumnChange, Wanted, changes};
use crate::git::Repo;
use crate::model::Key;
use crate::ops::{BrokenPair, Comparison, RulesPair, TablePair};
use crate::search;
use crate::store::Snapshot;
use crate::support::show;
use crate::table::Table;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum DiffFormat {
    #[value(alias = "table")]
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
    #[arg(long = "field", alias = "key", value_name = "FIELD", value_parser = args::key)]
    fields: Vec<Key<'static>>,
    /// Leave out the changes to this field
    #[arg(long = "ignore-field", value_name = "FIELD", value_parser = args::key)]
    ignored: Vec<Key<'static>>,
    /// Exit 1 if what a table holds has changed; its form and its schema don't count
    #[arg(long)]
    exit_code: bool,
    /// `atv` is a patch for `git tsdb apply`; `html` is one self-contained page; `markdown` suits a CI job's summary
    #[arg(long, default_value = "text")]
    format: DiffFormat,
}

/// What a diff is to show.
pub struct ToShow {
    pairs: Vec<TablePair>,
    broken: Vec<BrokenPair>,
    rules: Vec<RulesPair>,
    /// A table differs in more than its form.
    has_other_content: bool,
}

impl ToShow {
    /// The rules come first, since they are short, and one matters more than any one record.
    fn for_people<'a>(&'a self, wanted: Wanted<'a>) -> impl Iterator<Item = Shown<'a>> {
        let rules = self.rules.iter().map(|pair| Shown {
            old_path: &pair.old_path,
            path: &pair.path,
            diff: FileDiff::of_rules(pair.kind, &pair.rules),
        });
        let broken = self.broken.iter().map(|pair| Shown {
            old_path: &pair.old_path,
            path: &pair.path,
            diff: FileDiff::of_lines(&pair.lines),
        });
        rules.chain(broken).chain(self.pairs.iter().map(move |pair| Shown {
            old_path: &pair.old_path,
            path: &pair.path,
            diff: FileDiff::of_table(&pair.old, &pair.new, &pair.form, wanted),
        }))
    }
}

/// A file that has something to show.
struct Shown<'a> {
    old_path: &'a Path,
    path: &'a Path,
    diff: FileDiff<'a>,
}

impl Shown<'_> {
    fn name(&self) -> String {
        let new = show::path(self.path);
        if self.old_path == self.path {
            new
        } else {
            format!("{} → {new}", show::path(self.old_path))
        }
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

    /// Fails for a `--field` that none of the tables has.
    fn require_fields(&self, pairs: &[TablePair]) -> Result<(), CommandError> {
        const PLACE: &str = "the files that changed";
        let mut snapshots: Vec<&Snapshot> = pairs.iter().flat_map(|pair| [&pair.old, &pair.new]).collect();
        if snapshots.is_empty() || args::require_keys(&self.fields, PLACE, &snapshots).is_ok() {
            return Ok(());
        }
        // The field may be in a record of a split table that didn't change, and so wasn't read.
        let mut whole = Vec::new();
        for pair in pairs.iter().filter(|pair| pair.is_partial) {
            match Table::open(&Repo::current()?.path_from_here(&pair.path), None) {
                Ok(table) => whole.push(table.snapshot()?.clone()),
                Err(_) => return Ok(()),
            }
        }
        snapshots.extend(&whole);
        args::require_keys(&self.fields, PLACE, &snapshots)
    }

    /// A field that these tables lack may be meant for others, so only what looks like a slip gets a warning.
    fn warn_of_mistyped_ignored(&self, pairs: &[TablePair]) {
        let snapshots = || pairs.iter().flat_map(|pair| [&pair.old, &pair.new]);
        for key in &self.ignored {
            if snapshots().any(|snapshot| search::has_key(snapshot, key)) {
                continue;
            }
            let known = snapshots().flat_map(search::keys_of).map(|key| key.name());
            if let Some(guess) = show::did_you_mean(&key.name(), known) {
                message::warning(format!("there is no field {} to ignore", show::quoted(key.name())));
                message::hint(guess);
            }
        }
    }

    fn wanted(&self) -> Wanted<'_> {
        Wanted {
            only: &self.fields,
            ignored: &self.ignored,
        }
    }

    /// A script takes each line for a change of a record or of the columns, so it gets no other.
    fn is_for_scripts(&self) -> bool {
        matches!(self.format, DiffFormat::Jsonl | DiffFormat::Atv)
    }

    /// Whether the content of a table differs in what is wanted.
    fn has_other_content(&self, pair: &TablePair) -> bool {
        let is_frame_wanted = self.wanted().includes_whole_table();
        (is_frame_wanted && !table_changes(&pair.old, &pair.new).is_empty()) || self.changes(pair).next().is_some()
    }

    /// What `comparison` has to show. `shows_renames` says that a new name alone is something.
    pub fn select(&self, comparison: Comparison, shows_renames: bool) -> Result<ToShow, CommandError> {
        let Comparison {
            pairs: all,
            mut broken,
            mut rules,
            ..
        } = comparison;
        self.require_fields(&all)?;
        self.warn_of_mistyped_ignored(&all);
        let shows_more_than_content = !self.is_for_scripts() && self.wanted().includes_whole_table();
        if !shows_more_than_content {
            rules.clear();
            if let Some(pair) = broken.pop() {
                return Err(pair.error.into());
            }
        }
        for BrokenPair { path, error, .. } in &broken {
            message::warning(format!("{} is shown by line, because of {error}", show::path(path)));
        }
        let mut pairs = Vec::new();
        let mut has_other_content = !broken.is_empty();
        for mut pair in all {
            // A script takes the changes of records for all that there is, and a patch has no other way to rename a field.
            if !self.is_for_scripts() {
                pair.follow_renames()?;
            }
            let differs = self.has_other_content(&pair) || (shows_renames && pair.old_path != pair.path);
            has_other_content |= differs;
            if differs || (shows_more_than_content && !pair.form.is_empty()) {
                pairs.push(pair);
            }
        }
        self.require_one_patch(&pairs)?;
        Ok(ToShow {
            pairs,
            broken,
            rules,
            has_other_content,
        })
    }

    fn require_one_patch(&self, pairs: &[TablePair]) -> Result<(), CommandError> {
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
        Ok(())
    }

    /// Prints `to_show`, and ends the output. `title` is for a page of HTML.
    pub fn write(&self, mut out: Out, title: &str, to_show: &ToShow) -> Outcome {
        let files = to_show.for_people(self.wanted());
        match self.format {
            DiffFormat::Text if self.stat => {
                for file in files {
                    writeln!(out, "{}: {}", file.name(), file.diff.summary())?;
                }
            }
            DiffFormat::Text => {
                for file in files {
                    as_text::file_heading(&mut out, &show::path(file.old_path), &show::path(file.path))?;
                    as_text::file(&mut out, &file.diff)?;
                }
            }
            DiffFormat::Html => html::write_page(&mut out, title, &with_names(files))?,
            DiffFormat::Markdown => markdown::write_tables(&mut out, &with_names(files))?,
            DiffFormat::Jsonl => {
                for pair in &to_show.pairs {
                    self.write_json(&mut out, pair)?;
                }
            }
            DiffFormat::Atv => {
                for pair in &to_show.pairs {
                    self.write_patch(&mut out, pair)?;
                }
            }
        }
        out.finish()?;
        Ok(Exit::failure_if(self.exit_code && to_show.has_other_content))
    }

    fn changes<'a>(&'a self, pair: &'a TablePair) -> impl Iterator<Item = Change<'a>> {
        changes(&pair.old, &pair.new).filter(|change| self.wanted().includes(change))
    }

    fn write_json(&self, out: &mut Out, pair: &TablePair) -> Result<(), CommandError> {
        if self.wanted().includes_whole_table()
            && let Some(columns) = ColumnChange::between(&pair.old, &pair.new)
        {
            Object::new(out)
                .path(&pair.path)?
                .columns([columns.as_field()])?
                .end_line()?;
        }
        for change in self.changes(pair) {
            let fields = self.wanted().fields_of(&change);
            Object::new(out).path(&pair.path)?.change(&change, fields)?.end_line()?;
        }
        Ok(())
    }

    fn write_patch(&self, out: &mut Out, pair: &TablePair) -> Result<(), CommandError> {
        let mut changes_comments = !table_changes(&pair.old, &pair.new).is_empty();
        for change in self.changes(pair) {
            changes_comments |= change.new.is_some() && change.touches(&[Key::COMMENTS]);
            out.write_all(&change.as_action(self.wanted())?)?;
        }
        if changes_comments {
            message::warning("comments changed too, and a patch can't carry them");
        }
        Ok(())
    }
}

fn with_names<'a>(files: impl Iterator<Item = Shown<'a>>) -> Vec<(String, FileDiff<'a>)> {
    files.map(|file| (file.name(), file.diff)).collect()
}
