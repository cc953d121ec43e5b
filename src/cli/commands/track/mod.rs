//! `git tsdb track`: gives more files the attributes of a table, DOTSV or plain.

mod pattern;

use std::path::{Path, PathBuf};

use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};

use self::pattern::{FILES_LOOKED_AT, FileFormat, Pattern, is_no_dotsv};
use super::install::Report;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::document::Document;
use crate::git::Repo;
use crate::model::has_table_extension;
use crate::plain::{Format, PlainTable, WantedKey, choose_key};
use crate::setup::{PlainPattern, RuleChanges, Stamps};
use crate::support::show::{counted, quoted};
use crate::support::{Hint, show};
use crate::syntax::TableText;
use crate::table::writing::lacks_driver;
use crate::table::{Kind, Table, kind_of};
use crate::{document, schema, setup, store};

/// Treat more files as tables: CSV, TSV, JSON Lines and JSON as they are, or DOTSV
#[derive(clap::Args)]
#[command(
    after_long_help = "With --key, --no-key or --format the files are plain tables, which are merged by row and cell and never \
reformatted. So are JSON documents, which need no flag. Other files are DOTSV.

Examples:
  git tsdb track 'data/*.csv' --key id
  git tsdb track cities.csv --key country --key city
  git tsdb track 'lists/*.csv' --schema lists/list.schema.toml
  git tsdb track 'locales/*.json'
  git tsdb track registry.json --key name --member data.packages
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
    format: Option<FileFormat>,
    /// The array or object in a JSON document that holds the records, as in data.packages [default: the top one]
    #[arg(long, value_name = "PATH", value_parser = NonEmptyStringValueParser::new())]
    member: Option<String>,
    /// One schema for all the files. One that stands beside a file wins over it
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Make `git diff` show plain tables by row and cell too
    #[arg(long)]
    diff: bool,
    /// Commit DOTSV tables without a stamp, so that a forge can merge them by line
    #[arg(long, conflicts_with_all = ["key", "no_key", "format", "member", "diff"])]
    no_stamp: bool,
}

fn format_parser() -> impl TypedValueParser<Value = FileFormat> {
    let names = Kind::other_extensions();
    PossibleValuesParser::new(names).map(|name| Format::named(&name).map_or(FileFormat::Document, FileFormat::Plain))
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
            let pattern = Pattern {
                glob,
                files,
                key: &self.key,
            };
            pattern.refuse_yaml()?;
            patterns.push(pattern);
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
            || self.member.is_some()
            || patterns.iter().all(Pattern::is_of_documents)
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
            message::hint("commit .gitattributes; everyone on the team needs git-tsdb 0.2.0 or later");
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
                 or give --format csv, tsv, jsonl or json to have it guessed",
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
            if let Some(file) = pattern
                .files
                .iter()
                .take(FILES_LOOKED_AT)
                .find(|file| is_no_dotsv(file))
            {
                return Err(CommandError::usage(
                    format!("{} is no DOTSV table", show::path(file)),
                    hint,
                ));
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
            let format = self.format_of(pattern)?;
            if self.member.is_some() && format != Some(FileFormat::Document) {
                return Err(CommandError::usage(
                    format!(
                        "{} names no JSON documents, and only those have members",
                        quoted(pattern.glob)
                    ),
                    "leave out --member, or add --format json",
                ));
            }
            plain.push(PlainPattern::new(
                pattern.glob,
                format.map(FileFormat::name),
                &self.wanted_key(),
                self.member.as_deref(),
                self.diff,
            ));
        }
        Ok(setup::track_plain(repo, &plain)?)
    }

    /// `None` leaves the format as it was tracked before, or else to the extension of each file.
    fn format_of(&self, pattern: &Pattern) -> Result<Option<FileFormat>, CommandError> {
        if self.format.is_some() {
            return Ok(self.format);
        }
        if let Some(file) = pattern.files.first()
            && let Kind::Plain(tracked) = Table::kind_of(file, None)?
            && Format::of_path(file) != Some(tracked.format)
        {
            return Ok(Some(FileFormat::Plain(tracked.format)));
        }
        if pattern.is_of_documents() || self.member.is_some() && Format::of_path(Path::new(pattern.glob)).is_none() {
            return Ok(Some(FileFormat::Document));
        }
        let by_extension = Format::of_path(Path::new(pattern.glob));
        if by_extension.is_some() || (pattern.glob.ends_with('*') && !self.key.is_empty()) {
            return Ok(by_extension.map(FileFormat::Plain));
        }
        match pattern.first_plain_file() {
            Some((_, format)) => Ok(Some(format)),
            None => Err(CommandError::usage(
                format!("the name {} tells no format", quoted(pattern.glob)),
                "add --format csv, tsv, jsonl or json",
            )),
        }
    }
}

/// Says what a merge would match the rows of each file by, or why it would go by line.
fn report_keys(patterns: &[Pattern]) -> Result<(), CommandError> {
    let files: Vec<&PathBuf> = patterns.iter().flat_map(|pattern| &pattern.files).collect();
    // A repository remembers the attributes that it has seen, and those have just changed.
    let repo = Repo::current()?;
    for file in files.iter().take(FILES_LOOKED_AT) {
        let kind = kind_of(&repo, file)?;
        if kind.is_dotsv() {
            continue;
        }
        match key_of(file, &kind) {
            Ok((_, WantedKey::NoKey)) => {
                message::note(format!("{}: rows are known by their cells alone.", show::path(file)));
            }
            Ok((key, _)) if key.is_empty() => {}
            Ok((key, wanted)) => {
                let names: Vec<String> = key.iter().map(quoted).collect();
                let how = if wanted == WantedKey::Guessed {
                    "the key today would be"
                } else {
                    "the key is"
                };
                message::note(format!("{}: {how} {}.", show::path(file), names.join(" and ")));
                warn_of_errors(file, &kind)?;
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

/// A key that repeats is best learned of now, while another can be chosen.
fn warn_of_errors(file: &Path, kind: &Kind) -> Result<(), CommandError> {
    let text = TableText::new(show::path(file), store::read_whole(file)?);
    if let Some(first) = kind.faults(&text, None, 1)?.errors.first() {
        message::warning(first.to_string());
        message::hint(format!("`git tsdb check {}` lists every error", show::shell_path(file)));
    }
    Ok(())
}

/// The key that the rows of `file` have today, and the one that is asked for.
fn key_of(file: &Path, kind: &Kind) -> Result<(Vec<String>, WantedKey), store::Error> {
    let text = TableText::new(show::path(file), store::read_whole(file)?);
    let (text, spec, wanted) = match kind {
        Kind::Dotsv => return Ok((Vec::new(), WantedKey::Guessed)),
        Kind::Plain(spec) => (text, spec.clone(), spec.key.clone()),
        Kind::Document(spec) => {
            let document = Document::parse(&text, spec)?;
            document.require_records()?;
            let rows = document.rows()?;
            let wanted = if rows.spec.key.names() == [document::INDEX] {
                &rows.spec.key
            } else {
                &spec.key
            };
            (rows.text, rows.spec.clone(), wanted.clone())
        }
    };
    let mut table = PlainTable::parse(&text.name, &text.bytes, &spec)?;
    choose_key(&mut [&mut table], &spec.key)?;
    Ok((table.key, wanted))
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
