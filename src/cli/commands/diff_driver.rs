use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::render::{DIM, changes};
use crate::cli::{CommandError, Outcome};
use crate::store;
use crate::support::text;

/// Show what changed in a database (`git diff` calls this)
#[derive(clap::Args)]
#[command(after_long_help = "Example, in git config:\n  diff.tsdb.command = git-tsdb diff-driver --")]
pub struct Args {
    /// The path; then the old and the new file, each with its hash and mode; then a new path and a note
    #[arg(required = true, allow_hyphen_values = true, value_name = "ARG")]
    arguments: Vec<std::ffi::OsString>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut out = Out::new();
        let arguments: Vec<PathBuf> = self.arguments.into_iter().map(PathBuf::from).collect();
        let (path, files, modes, new_path) = match &arguments[..] {
            [path] => {
                writeln!(
                    out,
                    "* Unmerged path {}: `git tsdb conflicts` lists what is in dispute",
                    text::path(path)
                )?;
                return out.finish();
            }
            [path, old, _, old_mode, new, _, new_mode, rest @ ..] => {
                (path, [old, new], [old_mode, new_mode], rest.first().unwrap_or(path))
            }
            _ => {
                return Err(CommandError::usage(
                    "git passes 1, 7 or 9 arguments",
                    "to compare two files, run `git tsdb diff --no-index <a> <b>`",
                ));
            }
        };
        let names = [path, new_path].map(|path| text::path(path));
        changes::file_heading(&mut out, &names[0], &names[1])?;
        let note = |out: &mut Out, text: &str| out.paint(DIM, text).and_then(|()| writeln!(out));
        match modes.map(|mode| text::path(mode)) {
            [old, _] if old == "." => note(&mut out, "new file")?,
            [_, new] if new == "." => note(&mut out, "deleted file")?,
            [old, new] if old != new => note(&mut out, &format!("mode {old} → {new}"))?,
            _ => {}
        }
        match store::read_once(&names[0], files[0], None)
            .and_then(|old| Ok((store::read_once(&names[1], files[1], Some(&old))?, old)))
        {
            Ok((new, old)) if changes::any_between(&old, &new, &[]) => changes::between(&mut out, &old, &new, &[])?,
            Ok(_) => note(&mut out, "no record changed")?,
            Err(error) => {
                note(
                    &mut out,
                    &format!(
                        "shown by line, because of {}",
                        error.to_string().lines().next().unwrap_or_default()
                    ),
                )?;
                changes::lines(&mut out, &store::read_whole(files[0])?, &store::read_whole(files[1])?)?;
            }
        }
        out.finish()
    }
}
