//! One file for each command. Its `Args` defines the flags, the help and the man page, and its `run` does the work.

use super::{CommandError, Outcome, message};
use crate::store;

/// Defines [`Command`], with a variant for each module.
macro_rules! commands {
    ($($variant:ident => $module:ident),* $(,)?) => {
        // A doc comment here would end up in the help.
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args)),*
        }

        impl Command {
            /// Defines only the command that `arguments` start with: defining all takes longer than a lookup does.
            /// `None` leaves help and errors to the full parser.
            pub fn parse_quickly(arguments: &[std::ffi::OsString]) -> Option<Self> {
                use clap::{Args, FromArgMatches};
                let name = arguments.first()?.to_str()?;
                match name.replace('-', "_").as_str() {
                    $(stringify!($module) if !name.contains('_') => {
                        let matches = $module::Args::augment_args(clap::Command::new("")).try_get_matches_from(arguments);
                        $module::Args::from_arg_matches(&matches.ok()?).ok().map(Self::$variant)
                    })*
                    _ => None,
                }
            }

            /// Runs it.
            pub fn run(self) -> Outcome {
                self.finish_interrupted_write()?;
                match self {
                    $(Self::$variant(args) => args.run()),*
                }
            }
        }
    };
}

impl Command {
    /// Completes a write to several files that was killed, before any of them is looked at.
    fn finish_interrupted_write(&self) -> Result<(), CommandError> {
        // Git is in the middle of its own work on the files when it calls these.
        if matches!(
            self,
            Self::MergeDriver(_) | Self::DiffDriver(_) | Self::Textconv(_) | Self::Hook(_)
        ) {
            return Ok(());
        }
        if store::finish_interrupted_here()? {
            message::warning("a write to several files was cut short; now all of it counts, or none");
            message::hint("look at `git status`, and `git add` any new file, which `git commit -a` would leave out");
        }
        Ok(())
    }
}

mod add;
pub mod apply;
mod blame;
mod check;
mod compact;
mod completions;
mod conflicts;
mod describe;
mod diff;
mod diff_driver;
mod doctor;
mod dump;
mod export;
mod filter;
mod hook;
mod id;
mod import;
mod install;
mod load;
mod log;
mod merge_driver;
mod plane;
mod query;
pub mod records;
mod relate;
mod resolve;
mod restore;
mod rm;
mod set;
mod show;
mod split;
mod sql;
mod status;
mod tables;
mod textconv;
mod track;
mod uninstall;
mod unsplit;

// `cli/help.rs` gives each its place in the help.
commands! {
    Install => install, Uninstall => uninstall, Track => track, Doctor => doctor, Completions => completions,
    Add => add, Set => set, Rm => rm, Apply => apply, Compact => compact, Split => split, Unsplit => unsplit, Id => id,
    Query => query, Filter => filter, Records => records, Relate => relate, Plane => plane, Check => check,
    Import => import, Export => export, Dump => dump, Load => load, Tables => tables, Describe => describe, Sql => sql,
    Status => status, Diff => diff, Show => show, Log => log, Blame => blame, Restore => restore,
    Conflicts => conflicts, Resolve => resolve,
    MergeDriver => merge_driver, DiffDriver => diff_driver, Textconv => textconv, Hook => hook,
}
