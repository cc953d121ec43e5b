//! The command line of tsdb 0.6, side effects included.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

use super::commands::{apply, records};
use super::out::Out;
use super::source::Revision;
use super::writing::Queue;
use super::{CommandError, Exit, Outcome, args, message, selection};
use crate::format::Stamp;
use crate::search::{self, Criteria, Family, Language};
use crate::store::{self, Database, Replacement};
use crate::support::{FileContext, text};

pub const HELP: &str = "\
Usage:
  tsdb <db> <actions>                                 apply an action file; writes <db>
  tsdb --compact <db>                                 fold in the pending actions; writes <db>
  tsdb --relate <db>                                  index; writes .kv.rtv, .vk.rtv, .uuid.rtv
  tsdb --plane <db>                                   index; writes .kv.ptv, .vk.ptv, .uuid.ptv, .ord.ptv, .kt.ptv
  tsdb --query <qtv> <db> [--show [<out.dtv>|-]]      print ids or records; writes the .rtv files and <out.dtv>
  tsdb --filter <ftv> <db> [--show [<out.dtv>|-]]     the same for a filter; writes the .rtv and .ptv files and <out.dtv>
  tsdb --records <utv|-> <db>                         print records as JSON Lines; writes the .rtv files
  tsdb --help | --version

Every mode but the first compacts <db> first. What is current is not written again.
With --wait, a write queues behind a writer of the same ids instead of refusing.
";

const MODES: [&str; 6] = ["--compact", "--relate", "--plane", "--query", "--filter", "--records"];

/// Whether arguments to `git tsdb` are in one of these forms, and not a subcommand, mistyped or not.
pub fn is_meant(arguments: &[OsString]) -> bool {
    let Some(first) = arguments.first() else { return false };
    let looks_like_file =
        || first.as_encoded_bytes().iter().any(|byte| b"./".contains(byte)) || Path::new(first).is_file();
    let is_command = || {
        first
            .to_str()
            .is_some_and(|name| name == "help" || <super::commands::Command as clap::Subcommand>::has_subcommand(name))
    };
    MODES.iter().any(|mode| first == mode) || !is_command() && looks_like_file()
}

pub fn run(arguments: &[OsString]) -> Outcome {
    let queue = Queue {
        wait: arguments.iter().any(|argument| argument == "--wait"),
    };
    let paths: Vec<&Path> = arguments
        .iter()
        .filter(|argument| *argument != "--wait")
        .map(Path::new)
        .collect();
    let words: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    let is_flag = |word: &str| word.starts_with('-') && word != "-";
    let print = |text: &str| Ok(std::io::stdout().write_all(text.as_bytes()).map(|()| Exit::Success)?);
    match words[..] {
        [] | ["--help" | "-h"] => print(HELP),
        ["--version" | "-V"] => print(concat!("tsdb ", env!("CARGO_PKG_VERSION"), " (git-tsdb)\n")),
        ["--records", path, _] | ["--query" | "--filter", _, _, "--show", path] if is_flag(path) => {
            Err(CommandError::usage(
                format!("the path {} must not start with '-'", text::quoted(path)),
                format!("write ./{path}"),
            ))
        }
        ["--compact", _] => index(paths[1], &[], "Compacted"),
        [database, "--compact"] if !is_flag(database) => index(paths[0], &[], "Compacted"),
        ["--relate", _] => index(paths[1], &[Family::Relate], "Related"),
        ["--plane", _] => index(paths[1], &[Family::Plane], "Planed"),
        ["--query" | "--filter", _, _]
        | ["--query" | "--filter", _, _, "--show"]
        | ["--query" | "--filter", _, _, "--show", _] => {
            let language = if words[0] == "--query" {
                Language::Query
            } else {
                Language::Filter
            };
            let show = (words.len() > 3).then(|| paths.get(4).copied().unwrap_or(Path::new("-")));
            find(language, paths[1], paths[2], show)
        }
        ["--records", _, _] => {
            let (name, input) = args::open_input(paths[1])?;
            let ids = search::read_ids(&name, input)?;
            prepare_to_read(paths[2], &[Family::Relate])?;
            records::print(&Revision::default().open(paths[2])?, &ids)
        }
        [database, actions] if !is_flag(database) && !is_flag(actions) => apply::apply(paths[0], paths[1], queue),
        _ => {
            let guess = words
                .iter()
                .find(|word| is_flag(word) && !MODES.contains(word))
                .and_then(|word| text::did_you_mean(word, MODES));
            Err(CommandError::usage(
                format!("these arguments fit no mode\n{}", HELP.trim_end()),
                guess.unwrap_or("`git tsdb -h` lists the other commands".into()),
            ))
        }
    }
}

fn bring_up_to_date(path: &Path, families: &[Family], settings: &store::Settings) -> Result<(), store::Error> {
    store::compact(path, true, settings)?;
    families
        .iter()
        .try_for_each(|&family| search::refresh(&Database::open(path)?, path, family))
}

fn index(path: &Path, families: &[Family], verb: &str) -> Outcome {
    bring_up_to_date(path, families, &Queue::default().settings(path)?)?;
    message::note(format!("{verb}: {}", text::path(path)));
    Ok(Exit::Success)
}

/// In a read-only folder the answer is the same without the side effects.
fn prepare_to_read(path: &Path, families: &[Family]) -> Result<(), CommandError> {
    match bring_up_to_date(path, families, &Queue::default().settings(path)?) {
        Err(store::Error::File(error)) if error.is_read_only() => Ok(()),
        done => Ok(done?),
    }
}

fn find(language: Language, criteria_path: &Path, path: &Path, show: Option<&Path>) -> Outcome {
    let (name, input) = args::open_input(criteria_path)?;
    let mut criteria = Criteria::new(language, false);
    criteria.add_file(&name, input)?;
    let predicate = criteria.finish()?;
    if show
        .and_then(|show| show.canonicalize().ok())
        .is_some_and(|show| path.canonicalize().is_ok_and(|path| path == show))
    {
        return Err(CommandError::usage(
            "--show would overwrite the database",
            "name another file, such as out.dtv",
        ));
    }
    prepare_to_read(
        path,
        &[Family::Relate, Family::Plane][..if language == Language::Query { 1 } else { 2 }],
    )?;
    let source = Revision::default().open(path)?;
    let candidates = selection::candidates(&source, &predicate)?;
    let mut is_empty = true;
    let mut write = |out: &mut dyn Write| {
        for record in search::matches(&candidates, &predicate) {
            is_empty = false;
            if show.is_some() {
                out.write_all(record.line())
            } else {
                writeln!(out, "{}", record.id())
            }?;
        }
        show.map_or(Ok(()), |_| {
            out.write_all(&candidates.stamp.unwrap_or_else(Stamp::now).line())
        })
    };
    let mut out = Out::new();
    match show.filter(|show| *show != Path::new("-")) {
        Some(file) => {
            crate::repo::ensure_safe_to_write(file)?;
            Replacement::write_output(file, |out| {
                write(out)
                    .context("write", file)
                    .map_err(store::Error::from)
                    .and_then(|()| source.confirm())
            })?;
        }
        None => write(&mut out)?,
    }
    source.confirm()?;
    if is_empty {
        selection::explain_nothing(&source, &predicate)?;
    }
    out.finish()
}
