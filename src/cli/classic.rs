//! The command line of tsdb 0.6. Its output, its exit codes and its side effects stay as that version has them.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use super::commands::{Command, apply, records};
use super::out::Out;
use super::writing::Queue;
use super::{CommandError, Exit, Outcome, args, message, selection, table_names};
use crate::model::Stamp;
use crate::search::{Criteria, Family, Language, Predicate};
use crate::store::{Database, Replacement, Settings, Snapshot, Writer};
use crate::support::{FileContext, show};
use crate::table::{Table, ensure_safe_to_write};
use crate::{search, store};

const HELP: &str = "\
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

/// What `--query` and `--filter` print.
#[derive(Clone, Copy, PartialEq)]
enum Show<'a> {
    Ids,
    Records,
    RecordsInFile(&'a Path),
}

/// Whether arguments to `git tsdb` are in one of these forms, and not a subcommand, mistyped or not.
pub fn is_meant(arguments: &[OsString]) -> bool {
    let Some(first) = arguments.first() else {
        return false;
    };
    let word = first.to_string_lossy();
    if MODES.contains(&&*word) {
        return true;
    }
    let is_command = word == "help" || <Command as clap::Subcommand>::has_subcommand(&word);
    !is_command && (word.contains(['.', '/']) || Path::new(first).is_file())
}

fn is_flag(word: &str) -> bool {
    word.starts_with('-') && word != "-"
}

/// Runs the mode that `arguments` ask for.
pub fn run(arguments: &[OsString]) -> Outcome {
    let queue = Queue {
        wait: arguments.iter().any(|argument| argument == "--wait"),
    };
    // The same arguments twice: as they are, and as text to match on.
    let paths: Vec<&Path> = arguments
        .iter()
        .filter(|argument| *argument != "--wait")
        .map(Path::new)
        .collect();
    let words: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    let language = if words.first() == Some(&"--query") {
        Language::Query
    } else {
        Language::Filter
    };
    match words[..] {
        [] | ["--help" | "-h"] => print(HELP),
        ["--version" | "-V"] => print(concat!("tsdb ", env!("CARGO_PKG_VERSION"), " (git-tsdb)\n")),
        ["--records", path, _] | ["--query" | "--filter", _, _, "--show", path] if is_flag(path) => {
            Err(CommandError::usage(
                format!("the path {} must not start with '-'", show::quoted(path)),
                format!("write ./{path}"),
            ))
        }
        ["--compact", _] => compact(paths[1]),
        [table, "--compact"] if !is_flag(table) => compact(paths[0]),
        ["--relate", _] => index(paths[1], Family::Relate, "Related"),
        ["--plane", _] => index(paths[1], Family::Plane, "Planed"),
        ["--query" | "--filter", _, _] => find(language, paths[1], paths[2], Show::Ids),
        ["--query" | "--filter", _, _, "--show"] | ["--query" | "--filter", _, _, "--show", "-"] => {
            find(language, paths[1], paths[2], Show::Records)
        }
        ["--query" | "--filter", _, _, "--show", _] => {
            find(language, paths[1], paths[2], Show::RecordsInFile(paths[4]))
        }
        ["--records", _, _] => {
            let (name, input) = args::open_input(paths[1])?;
            let ids = search::read_ids(&name, input)?;
            records::print(&open_up_to_date(paths[2], &[Family::Relate])?, None, &ids)
        }
        [table, actions] if !is_flag(table) && !is_flag(actions) => {
            warn_of_stray_name(paths[0]);
            apply::apply(paths[0], paths[1], queue)
        }
        _ => Err(no_such_mode(&words)),
    }
}

fn print(text: &str) -> Outcome {
    io::stdout().write_all(text.as_bytes())?;
    Ok(Exit::Success)
}

fn no_such_mode(words: &[&str]) -> CommandError {
    let unknown = words.iter().find(|word| is_flag(word) && !MODES.contains(word));
    let guess = unknown.and_then(|word| show::did_you_mean(word, MODES));
    CommandError::usage(
        format!("these arguments fit no mode\n{}", HELP.trim_end()),
        guess.unwrap_or("`git tsdb -h` lists the other commands".into()),
    )
}

/// tsdb 0.6 starts the file, so here it is only a warning.
fn warn_of_stray_name(path: &Path) {
    if let Some(table) = Some(table_names::meant_by(path.into())).filter(|table| table != path) {
        message::warning(format!(
            "{} is a new file beside {}",
            show::path(path),
            show::path(&table)
        ));
    }
}

/// A missing file is created, with no records.
fn compact(path: &Path) -> Outcome {
    let settings = Queue::default().settings(path)?;
    if !path.exists() {
        warn_of_stray_name(path);
        let writer = Writer::begin(path, &[], &settings)?;
        if writer.database().is_none() {
            let mut empty = Snapshot::default();
            empty.stamp = Some(Stamp::now());
            writer.replace(&empty)?;
        }
    }
    store::compact(path, true, &settings)?;
    message::note(format!("Compacted: {}", show::path(path)));
    Ok(Exit::Success)
}

fn index(path: &Path, family: Family, verb: &str) -> Outcome {
    bring_up_to_date(path, &[family], &Queue::default().settings(path)?)?;
    message::note(format!("{verb}: {}", show::path(path)));
    Ok(Exit::Success)
}

fn bring_up_to_date(path: &Path, families: &[Family], settings: &Settings) -> Result<(), store::Error> {
    store::compact(path, true, settings)?;
    for &family in families {
        search::refresh(&Database::open_encoded(path, settings.encoding.as_ref())?, path, family)?;
    }
    Ok(())
}

/// Where nothing can be written, the answer is the same without the side effects.
fn open_up_to_date(path: &Path, families: &[Family]) -> Result<Table, CommandError> {
    match bring_up_to_date(path, families, &Queue::default().settings(path)?) {
        Err(store::Error::File(error)) if error.is_read_only() || !path.exists() => {}
        Err(store::Error::GitAtWork { .. }) => {}
        done => done?,
    }
    Ok(Table::open(path, None)?)
}

fn find(language: Language, criteria_path: &Path, path: &Path, show: Show) -> Outcome {
    let (name, input) = args::open_input(criteria_path)?;
    let mut criteria = Criteria::new(language, false).with_narrow_numbers();
    criteria.add_file(&name, input)?;
    let predicate = criteria.finish()?;
    if let Show::RecordsInFile(file) = show
        && super::destination::is_same_file(file, path)
    {
        return Err(CommandError::usage(
            "--show would overwrite the table",
            "name another file, such as out.dtv",
        ));
    }
    let table = match language {
        Language::Query => open_up_to_date(path, &[Family::Relate])?,
        Language::Filter => open_up_to_date(path, &[Family::Relate, Family::Plane])?,
    };
    let candidates = selection::candidates(&table, &predicate)?;
    let mut out = Out::new();
    let mut count = 0;
    if let Show::RecordsInFile(file) = show {
        ensure_safe_to_write(file)?;
        Replacement::write_output(file, |out| {
            count = write_matches(out, &candidates, &predicate, show).context("write", file)?;
            table.confirm()
        })?;
    } else {
        count = write_matches(&mut out, &candidates, &predicate, show)?;
        table.confirm()?;
    }
    if count == 0 {
        selection::explain_nothing(&table, &predicate)?;
    }
    out.finish()
}

/// Gives the number of records that matched.
fn write_matches(out: &mut dyn Write, candidates: &Snapshot, predicate: &Predicate, show: Show) -> io::Result<usize> {
    let mut count = 0;
    for record in search::matches(candidates, predicate) {
        count += 1;
        match show {
            Show::Ids => writeln!(out, "{}", record.id())?,
            _ => out.write_all(record.line())?,
        }
    }
    if show != Show::Ids {
        out.write_all(&candidates.stamp.unwrap_or_else(Stamp::now).line())?;
    }
    Ok(count)
}
