use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{changes as as_text, html};
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::diff::{Tally, changes};
use crate::format::Key;
use crate::repo::{ObjectId, Repo};
use crate::store::{self, Database, Snapshot};
use crate::support::{os, text};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Jsonl,
    Atv,
    Html,
}

/// Show changes by record and field
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb diff
  git tsdb diff main...topic --stat
  git tsdb diff HEAD~3 HEAD --format html -- users.dov > review.html
  git tsdb diff --no-index old.dov new.dov --format atv")]
pub struct Args {
    /// Commits, A..B or A...B, as for `git diff`; with --no-index, two files
    #[arg(value_name = "REV")]
    revisions: Vec<String>,
    /// Only these files or folders
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Compare with the index, not the work tree
    #[arg(long, visible_alias = "staged")]
    cached: bool,
    /// Compare two files, in a repository or not
    #[arg(long, conflicts_with = "cached")]
    no_index: bool,
    /// Only count the records
    #[arg(long, conflicts_with = "format")]
    stat: bool,
    /// Only changes to this field
    #[arg(long = "key", value_name = "KEY", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    /// Exit 1 if there is a change
    #[arg(long)]
    exit_code: bool,
    /// `atv` is a patch for `git tsdb apply`; `html` is one self-contained page
    #[arg(long, default_value = "text")]
    format: Format,
}

struct Pair {
    old_path: PathBuf,
    path: PathBuf,
    old: Snapshot,
    new: Snapshot,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut pairs = if self.no_index {
            self.two_files()?
        } else {
            self.in_repository()?
        };
        let snapshots: Vec<_> = pairs.iter().flat_map(|pair| [&pair.old, &pair.new]).collect();
        if !snapshots.is_empty() {
            args::require_keys(&self.keys, "the files that changed", &snapshots)?;
        }
        pairs.retain(|pair| {
            as_text::any_between(&pair.old, &pair.new, &self.keys) || pair.old_path != pair.path && !self.no_index
        });
        if self.format == Format::Atv && pairs.len() > 1 {
            let example = text::shell_path(&pairs[0].path);
            return Err(CommandError::usage(
                "a patch is for one database, and several changed",
                format!("name one: add `-- {example}`"),
            ));
        }
        let mut out = if self.format == Format::Text {
            Out::paged()
        } else {
            Out::new()
        };
        if self.format == Format::Html {
            let files: Vec<_> = pairs
                .iter()
                .map(|pair| html::File {
                    name: pair.name(),
                    old: &pair.old,
                    new: &pair.new,
                })
                .collect();
            html::write_page(&mut out, &self.title(), &files, &self.keys)?;
        } else {
            pairs.iter().try_for_each(|pair| self.write(&mut out, pair))?;
        }
        out.finish()?;
        Ok(Exit::failure_if(self.exit_code && !pairs.is_empty()))
    }

    fn title(&self) -> String {
        match &self.revisions[..] {
            [] => if self.cached {
                "Staged changes"
            } else {
                "Unstaged changes"
            }
            .into(),
            [range] if range.contains("..") => format!("Changes in {range}"),
            [old] => format!("Changes since {old}"),
            [old, new, ..] => format!("Changes from {old} to {new}"),
        }
    }

    fn two_files(&self) -> Result<Vec<Pair>, CommandError> {
        let files: Vec<PathBuf> = self
            .revisions
            .iter()
            .map(PathBuf::from)
            .chain(self.paths.clone())
            .collect();
        let Ok([old_path, path]) = <[PathBuf; 2]>::try_from(files) else {
            return Err(CommandError::usage(
                "--no-index compares two files",
                "run `git tsdb diff --no-index <a> <b>`",
            ));
        };
        let read = |path: &Path, similar: Option<&Snapshot>| {
            store::read_once(
                &text::path(path),
                if path == "-" { Path::new("/dev/stdin") } else { path },
                similar,
            )
        };
        let old = read(&old_path, None)?;
        Ok(vec![Pair {
            new: read(&path, Some(&old))?,
            old,
            old_path,
            path,
        }])
    }

    fn in_repository(&self) -> Result<Vec<Pair>, CommandError> {
        let repo = Repo::current()?;
        let (mut revisions, mut paths) = (Vec::new(), self.paths.clone());
        for argument in &self.revisions {
            let (separator, ends): (_, Vec<_>) = match ["...", ".."].into_iter().find(|dots| argument.contains(dots)) {
                Some(dots) => (
                    dots,
                    argument
                        .splitn(2, dots)
                        .map(|end| if end.is_empty() { "HEAD" } else { end })
                        .collect(),
                ),
                None => ("", vec![argument.as_str()]),
            };
            match ends
                .into_iter()
                .map(|end| Ok(repo.resolve(end)?.to_string()))
                .collect::<Result<Vec<_>, CommandError>>()
            {
                Ok(ends) => revisions.push(ends.join(separator)),
                Err(_) if Path::new(argument).exists() => paths.push(argument.into()),
                Err(unknown) => return Err(unknown),
            }
        }
        if revisions.len() > 2 - usize::from(self.cached) {
            return Err(CommandError::usage(
                "too many revisions",
                "give two, or one with --cached; put paths after --",
            ));
        }
        let files = repo.changed_files(&revisions, self.cached, &paths)?;
        if let Some(path) = paths
            .iter()
            .find(|path| files.is_empty() && !path.exists() && text::similar_file(path).is_some())
        {
            Database::open(path)?;
        }
        let attributes = repo.attributes(
            files
                .iter()
                .flat_map(|file| [file.old_path.as_path(), file.path.as_path()]),
        )?;
        let unmerged: Vec<_> = files
            .iter()
            .filter(|file| file.is_unmerged)
            .map(|file| &file.path)
            .collect();
        os::raise_open_file_limit();
        let mut pairs = Vec::new();
        for (file, _) in files
            .iter()
            .zip(attributes.chunks(2))
            .filter(|(_, both)| both.iter().any(|one| one.is_database))
        {
            if file.is_unmerged {
                message::warning(format!(
                    "{} is unmerged; `git tsdb conflicts` lists what is in dispute",
                    text::path(&file.path)
                ));
            } else if !unmerged.contains(&&file.path) {
                let read = |path: &Path, blob: Option<ObjectId>| match blob {
                    Some(blob) if blob.is_null() => Ok(Database::open(&repo.path_from_here(path))?.snapshot()?.clone()),
                    _ => repo.snapshot_of(
                        &format!(
                            "{} (blob {})",
                            text::path(path),
                            blob.map_or_else(String::new, |id| id.to_hex_with_len(7).to_string())
                        ),
                        path,
                        blob,
                    ),
                };
                let (old, new) = (read(&file.old_path, file.old)?, read(&file.path, file.new)?);
                pairs.push(Pair {
                    old_path: file.old_path.clone(),
                    path: file.path.clone(),
                    old,
                    new,
                });
            }
        }
        Ok(pairs)
    }

    fn write(&self, out: &mut Out, pair: &Pair) -> Result<(), CommandError> {
        let mut changes = changes(&pair.old, &pair.new).filter(|change| change.touches(&self.keys));
        match self.format {
            _ if self.stat => writeln!(out, "{}: {}", pair.name(), Tally::of(changes))?,
            Format::Jsonl => changes.try_for_each(|change| {
                Object::new(out)
                    .path(&pair.path)?
                    .change(&change, change.fields(&self.keys))?
                    .end_line()
            })?,
            Format::Atv => {
                let mut has_comments = !as_text::comment_changes(&pair.old, &pair.new).is_empty();
                for change in changes {
                    has_comments |= change.new.is_some() && change.touches(&[Key::COMMENTS]);
                    out.write_all(&change.as_action(&self.keys)?)?;
                }
                if has_comments {
                    message::warning("comments changed too, and a patch can't carry them");
                }
            }
            Format::Text | Format::Html => {
                as_text::file_heading(out, &text::path(&pair.old_path), &text::path(&pair.path))?;
                as_text::between(out, &pair.old, &pair.new, &self.keys)?;
            }
        }
        Ok(())
    }
}

impl Pair {
    fn name(&self) -> String {
        let new = text::path(&self.path);
        if self.old_path == self.path {
            new
        } else {
            format!("{} → {new}", text::path(&self.old_path))
        }
    }
}
