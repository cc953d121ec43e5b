//! The command line: arguments, one file for each command, and rendering. Only this module prints.
//!
//! A command parses its arguments, calls a lower module, and prints. Data goes to stdout, and all else to stderr.

mod args;
mod classic;
mod commands;
mod destination;
mod diff_output;
mod editing;
mod help;
mod lookup;
mod manual;
mod message;
mod naming;
mod out;
mod outcome;
pub mod progress;
mod record_json;
mod render;
mod search;
mod selection;
mod source;
mod table_names;
mod terminal;
mod writing;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{FromArgMatches, Parser};
use help::Listed;
pub(crate) use outcome::{CommandError, Exit, Outcome};

use crate::support::os;

/// Merge, diff and query DOTSV (.dov), CSV and JSON tables by record and field
#[derive(Parser)]
#[command(name = "git-tsdb", bin_name = "git tsdb", version, max_term_width = 100)]
#[command(
    long_about = "Merge, diff and query DOTSV (.dov), CSV and JSON tables by record and field.

After `git tsdb install`, git merges .dov files by id and field, shows the changed fields in diffs, and compacts them \
on commit. `git tsdb track` makes it merge CSV, TSV, JSON Lines and JSON files by record and field, without reformatting them. \
The exit code is 0 for success, 1 for a failure or for errors that a check found, and 2 for bad usage.",
    after_long_help = "`git tsdb help --all` lists every command. The flags of tsdb 0.6 work too: see `tsdb --help`.

Example:
  git tsdb install
  git tsdb track users.csv --key email
  git add . && git commit -m 'Merge users by row'
  git tsdb log users.csv --where name=Ada",
    after_help = "Start with `git tsdb install`. `git tsdb help <command>` explains one command, with examples, and \
`git tsdb help --all` lists every one."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<commands::Command>,
}

/// The `main` of `git-tsdb`.
pub fn git_tsdb() -> ExitCode {
    start(run_subcommand)
}

/// The `main` of `tsdb`.
pub fn tsdb() -> ExitCode {
    start(classic::run)
}

fn start(run: fn(&[OsString]) -> Outcome) -> ExitCode {
    os::handle_signals();
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let exit = run(&arguments).unwrap_or_else(CommandError::report);
    ExitCode::from(exit as u8)
}

fn run_subcommand(arguments: &[OsString]) -> Outcome {
    if let Some(command) = commands::Command::parse_quickly(arguments) {
        return command.run();
    }
    if classic::is_meant(arguments) {
        return classic::run(arguments);
    }
    let program = OsString::from("git-tsdb");
    if arguments == ["help", "--all"] || arguments == ["help", "-a"] {
        return print_help(Listed::All);
    }
    let matches = help::top_command(Listed::Everyday).try_get_matches_from(std::iter::once(&program).chain(arguments));
    match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(Cli { command: Some(command) }) => command.run(),
        Ok(Cli { command: None }) => print_help(Listed::Everyday),
        // To clap, a request for help or for the version is an error too.
        Err(error) => {
            let _ = error.print();
            Ok(if error.use_stderr() { Exit::Usage } else { Exit::Success })
        }
    }
}

fn print_help(listed: Listed) -> Outcome {
    help::top_command(listed).print_help()?;
    Ok(Exit::Success)
}
