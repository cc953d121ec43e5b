//! `git tsdb track`: gives more files the attributes of a table, DOTSV or plain.

use std::path::{Path, PathBuf};

use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};

use super::install::Report;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::git::Repo;
use crate::model::has_table_extension;
use crate::plain::{Format, PlainTable, Spec, WantedKey, choose_key};
use crate::setup::{PlainPattern, RuleChanges, Stamps};
use crate::store::Loaded;
use crate::support::show::{counted, quoted};
use crate::support::{Hint, show};
use crate::table::writing::lacks_driver;
use crate::table::{Kind, Table, kind_of};
use crate::{schema, setup, store};

/// No more of a pattern's files than this are read.
const FILES_LOOKED_AT: usize = 10;

/// Treat more files as tables: CSV, TSV and JSON Lines as they are, or DOTSV
#[derive(clap::Args)]
#[command(
    after_long_help = "With --key, --no-key or --format the files are plain tables, which are merged by row and cell and never \
reformatted. Without any of them, they are DOTSV.

Examples:
  git tsdb track 'data/*.csv' --key id
  git tsdb track cities.csv --key country --key city
  git tsdb track 'lists/*.csv' --schema lists/list.schema.toml
  git tsdb track prices.txt --format tsv
  git tsdb track 'data/*.db'
  git tsdb track --no-stamp '*.dov'"
)]
pub struct Args {
    /// Patterns as in .gitattributes, from the current folder
    #[arg(required = true, value_name = "PATTERN")]
    patterns: Vec<String>,
    /// The column that tells which row is which; repeat it for several [default: the fewest leading ones that do]
    #[arg(long = "key", value_name = "COLUMN", value_parser = NonEmptyStringValueParser::new())]
    key: Vec<String>,
    /// The rows have no key, and are known by their cells alone
    #[arg(long, conflicts_with = "key")]
    no_key: bool,
    /// The kind of plain table [default: by the extension]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
    /// One schema for all the files. One that stands beside a file wins over it
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Make `git diff` show plain tables by row and cell too
    #[arg(long)]
    diff: bool,
    /// Commit DOTSV tables without a stamp, so that a forge can merge them by line
    #[arg(long, conflicts_with_all = ["key", "no_key", "format", "diff"])]
    no_stamp: bool,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.map(Format::name)).try_map(|name| Format::named(&name).ok_or("unknown"))
}

/// A pattern that the user typed, and the files that match it now.
struct Pattern<'a> {
    glob: &'a str,
    files: Vec<PathBuf>,
}

impl Args {
    /// Writes nothing unless git can use every pattern.
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        repo.work_dir()?;
        let mut patterns = Vec::new();
        for typed in &self.patterns {
            let glob = checked_pattern(typed)?;
            let files = setup::files_matching(&repo, glob)?;
            patterns.push(Pattern { glob, files });
        }
        let shared = self
            .schema
            .as_deref()
            .map(|path| checked_schema(&repo, path))
            .transpose()?;
        let are_named_as_plain = patterns
            .iter()
            .all(|pattern| Format::of_path(Path::new(pattern.glob)).is_some());
        let is_plain = self.wanted_key() != WantedKey::Guessed
            || self.format.is_some()
            || self.diff
            || (shared.is_some() && are_named_as_plain);
        let mut changes = if is_plain {
            self.track_plain(&repo, &patterns)?
        } else {
            self.track_dotsv(&repo, &patterns)?
        };

        if let Some(shared) = shared {
            let globs = Vec::from_iter(patterns.iter().map(|pattern| pattern.glob));
            changes.to_commit.extend(setup::share_schema(&repo, &globs, &shared)?);
        }
        let mut report = Report::default();
        report.print(&changes.to_commit);
        report.print(&changes.private);
        if !report.has_news {
            message::note("Already tracked; nothing changed.");
        }
        if is_plain {
            report_keys(&patterns)?;
        }
        if report.has_news && is_plain {
            message::hint(
                "commit .gitattributes; everyone on the team needs this version of git-tsdb or a later one, \
                 because the commit hook of earlier ones refuses plain tables",
            );
        } else if report.has_news && self.no_stamp {
            message::hint("run `git tsdb compact` to drop the stamps, and commit that with .gitattributes");
        }
        if lacks_driver(&repo, Path::new(".")) {
            message::hint("this clone would merge tables by line; run `git tsdb install`");
        }
        Ok(Exit::Success)
    }

    fn wanted_key(&self) -> WantedKey {
        if self.no_key {
            WantedKey::NoKey
        } else {
            WantedKey::of(self.key.clone())
        }
    }

    fn track_dotsv(&self, repo: &Repo, patterns: &[Pattern]) -> Result<RuleChanges, CommandError> {
        for pattern in patterns {
            let hint = format!(
                "for CSV, TSV or JSON Lines, name the column that tells the rows apart: `git tsdb track {} --key COLUMN`; \
                 or give --format csv, tsv or jsonl to have it guessed",
                show::shell_word(pattern.glob)
            );
            if let Some((file, format)) = pattern.first_plain_file() {
                let message = format!(
                    "{} looks like {}, so --key or --format is missing",
                    show::path(file),
                    format.title()
                );
                return Err(CommandError::usage(message, hint));
            }
            if pattern.files.is_empty() && Format::of_path(Path::new(pattern.glob)).is_some() {
                message::warning(format!(
                    "without --key or --format, {} is tracked as DOTSV",
                    quoted(pattern.glob)
                ));
                message::hint(hint);
            }
        }
        let globs: Vec<&str> = patterns.iter().map(|pattern| pattern.glob).collect();
        let stamps = if self.no_stamp { Stamps::Drop } else { Stamps::Keep };
        Ok(setup::track(repo, &globs, stamps)?)
    }

    fn track_plain(&self, repo: &Repo, patterns: &[Pattern]) -> Result<RuleChanges, CommandError> {
        let mut plain = Vec::new();
        for pattern in patterns {
            if has_table_extension(Path::new(pattern.glob)) {
                return Err(CommandError::usage(
                    format!(
                        "{} names DOTSV tables, whose records are known by their ids",
                        quoted(pattern.glob)
                    ),
                    "leave out --key, --no-key, --format and --diff",
                ));
            }
            plain.push(PlainPattern::new(
                pattern.glob,
                self.format_of(pattern)?,
                &self.wanted_key(),
                self.diff,
            ));
        }
        Ok(setup::track_plain(repo, &plain)?)
    }

    /// `None` leaves the format as it was tracked before, or else to the extension of each file.
    fn format_of(&self, pattern: &Pattern) -> Result<Option<Format>, CommandError> {
        if self.format.is_some() {
            return Ok(self.format);
        }
        if let Some(file) = pattern.files.first()
            && let Kind::Plain(tracked) = Table::kind_of(file, None)?
            && Format::of_path(file) != Some(tracked.format)
        {
            return Ok(Some(tracked.format));
        }
        let by_extension = Format::of_path(Path::new(pattern.glob));
        if by_extension.is_some() || (pattern.glob.ends_with('*') && !self.key.is_empty()) {
            return Ok(by_extension);
        }
        match pattern.first_plain_file() {
            Some((_, format)) => Ok(Some(format)),
            None => Err(CommandError::usage(
                format!("the name {} tells no format", quoted(pattern.glob)),
                "add --format csv, tsv or jsonl",
            )),
        }
    }
}

impl Pattern<'_> {
    /// The first file that is no DOTSV and looks like a plain table, and its likely format.
    fn first_plain_file(&self) -> Option<(&Path, Format)> {
        let files = self.files.iter().filter(|file| !has_table_extension(file));
        for file in files.take(FILES_LOOKED_AT) {
            if let Ok(bytes) = store::read_whole(file)
                && Loaded::parse("", &bytes).is_err()
                && let Some(format) = Format::likely(file, &bytes)
            {
                return Some((file, format));
            }
        }
        None
    }
}

/// Says what a merge would match the rows of each file by, or why it would go by line.
fn report_keys(patterns: &[Pattern]) -> Result<(), CommandError> {
    let files: Vec<&PathBuf> = patterns.iter().flat_map(|pattern| &pattern.files).collect();
    // A repository remembers the attributes that it has seen, and those have just changed.
    let repo = Repo::current()?;
    for file in files.iter().take(FILES_LOOKED_AT) {
        let Kind::Plain(spec) = kind_of(&repo, file)? else {
            continue;
        };
        match key_of(file, &spec) {
            Ok(_) if spec.key == WantedKey::NoKey => {
                message::note(format!("{}: rows are known by their cells alone.", show::path(file)));
            }
            Ok(key) if key.is_empty() => {}
            Ok(key) => {
                let names: Vec<String> = key.iter().map(quoted).collect();
                let how = if spec.key == WantedKey::Guessed {
                    "the key today would be"
                } else {
                    "the key is"
                };
                message::note(format!("{}: {how} {}.", show::path(file), names.join(" and ")));
            }
            Err(error) => {
                message::warning(format!("this file would be merged by line: {error}"));
                message::hint(error.hint().unwrap_or_default());
            }
        }
    }
    if files.len() > FILES_LOOKED_AT {
        let more = counted(files.len() - FILES_LOOKED_AT, "more file");
        message::note(format!("… and {more}; `git tsdb check` reads them all."));
    }
    Ok(())
}

fn key_of(file: &Path, spec: &Spec) -> Result<Vec<String>, store::Error> {
    let bytes = store::read_whole(file)?;
    let mut table = PlainTable::parse(&show::path(file), &bytes, spec)?;
    choose_key(&mut [&mut table], &spec.key)?;
    Ok(table.key)
}

/// The pattern as `.gitattributes` needs it.
fn checked_pattern(typed: &str) -> Result<&str, CommandError> {
    let pattern = typed.trim_start_matches("./");
    let is_unusable = pattern.is_empty()
        || pattern.starts_with('!')
        || pattern.starts_with("../")
        || pattern.ends_with('/')
        || pattern.contains(['\n', '\r']);
    if is_unusable {
        return Err(CommandError::usage(
            format!("git can't use the pattern {}", quoted(typed)),
            "name files in or below this folder, as in 'data/*.db'",
        ));
    }
    Ok(pattern)
}

/// The path of a valid schema from the top of the repository.
fn checked_schema(repo: &Repo, path: &Path) -> Result<PathBuf, CommandError> {
    // The commit hook knows a schema by its name.
    if !path.to_string_lossy().ends_with(&format!(".{}", schema::EXTENSION)) {
        return Err(CommandError::usage(
            format!("the name of a schema must end in .{}", schema::EXTENSION),
            format!("rename {}", show::path(path)),
        ));
    }
    store::rules::read_schema(path)?;
    Ok(repo.path_in_repo(path)?)
}
