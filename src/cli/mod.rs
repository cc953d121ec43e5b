//! The command line: arguments, one file for each command, and rendering. Only this module prints.

mod args;
mod classic;
mod commands;
mod destination;
mod diff_output;
mod lookup;
mod manual;
mod message;
mod out;
mod outcome;
mod progress;
mod render;
mod search;
mod selection;
mod source;
mod table_names;
mod terminal;
mod writing;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::support::os;
use outcome::{CommandError, Exit, Outcome};

/// Merge, diff and query DOTSV (.dov) databases by record and field
#[derive(Parser)]
#[command(name = "git-tsdb", bin_name = "git tsdb", version, max_term_width = 100)]
#[command(
    long_about = "Merge, diff and query DOTSV (.dov) databases by record and field.

After `git tsdb install`, git merges these files by id and field, shows the changed fields in diffs, and compacts them \
on commit. The exit code is 0 for success, 1 for a failure or a finding, and 2 for bad usage.",
    after_long_help = "The flags of tsdb 0.6, such as --query, work too: see `tsdb --help`.

Example:
  git tsdb install
  git tsdb import users.dov users.csv --key email
  git add . && git commit -m 'Add users'
  git tsdb query users.dov city=Lima --format table",
    after_help = "Start with `git tsdb install`. The flags of tsdb 0.6, such as --query, work too: see `tsdb --help`."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<commands::Command>,
}

/// The `main` of `git-tsdb`.
pub fn git_tsdb() -> ExitCode {
    start(|args| {
        if let Some(command) = commands::Command::parse_quickly(&args) {
            return command.run();
        } else if classic::is_meant(&args) {
            return classic::run(&args);
        }
        match Cli::try_parse_from([OsString::from("git-tsdb")].into_iter().chain(args)) {
            Ok(Cli { command: Some(command) }) => command.run(),
            Ok(Cli { command: None }) => Ok(Cli::command().print_help().map(|()| Exit::Success)?),
            Err(error) => {
                let _ = error.print();
                Ok(if error.use_stderr() { Exit::Usage } else { Exit::Success })
            }
        }
    })
}

/// The `main` of `tsdb`.
pub fn tsdb() -> ExitCode {
    start(|args| classic::run(&args))
}

fn start(run: impl FnOnce(Vec<OsString>) -> Outcome) -> ExitCode {
    os::handle_signals();
    ExitCode::from(run(std::env::args_os().skip(1).collect()).unwrap_or_else(CommandError::report) as u8)
}
