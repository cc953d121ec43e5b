//! `git tsdb completions`: prints a completion script that works for both `git tsdb` and `git-tsdb`.

use std::io::Write;

use clap::CommandFactory;

use crate::cli::out::Out;
use crate::cli::{Cli, Outcome};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Shell {
    Bash,
    Zsh,
    Fish,
}

/// Fish 3.6.0 doesn't find the completions of `git-tsdb` for `git tsdb` by itself.
const FISH_AFTER_GIT: &str = r#"
function __git_tsdb_after_git
    set -l words (commandline -opc)
    set -e words[1..(contains -i tsdb $words)]
    complete -C (string join -- ' ' git-tsdb (string escape -- $words) '')(commandline -ct)
end
complete -c git -f -n '__fish_seen_subcommand_from tsdb' -a '(__git_tsdb_after_git)'
"#;

/// Git's bash completion calls `_git_tsdb` for `git tsdb`.
const BASH_AFTER_GIT: &str = r#"
_git_tsdb() {
    local at=${__git_cmd_idx:-1}
    local COMP_WORDS=(git-tsdb "${words[@]:at+1}") COMP_CWORD=$((cword - at))
    _git_tsdb_alone git-tsdb "$cur" "$prev"
}
"#;

/// Print shell completions, for `git tsdb` and `git-tsdb`
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb completions bash > ~/.local/share/bash-completion/completions/git-tsdb
  git tsdb completions zsh > ~/.zfunc/_git-tsdb    # a folder in $fpath
  git tsdb completions fish > ~/.config/fish/conf.d/git-tsdb.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        // The bash generator takes a hyphen in the program's name for a step to a subcommand.
        const STAND_IN: &str = "git_tsdb_alone";
        let script = match self.shell {
            Shell::Bash => {
                generate(clap_complete::Shell::Bash, STAND_IN)
                    .replace(&format!("default {STAND_IN}"), "default git-tsdb")
                    + BASH_AFTER_GIT
            }
            // With two colons, zsh would offer no flag after the first of a list of arguments.
            Shell::Zsh => generate(clap_complete::Shell::Zsh, "git-tsdb").replace("\n'*::", "\n'*:"),
            Shell::Fish => generate(clap_complete::Shell::Fish, "git-tsdb") + FISH_AFTER_GIT,
        };
        let mut out = Out::new();
        out.write_all(script.as_bytes())?;
        out.finish()
    }
}

/// The script that clap makes for a program of this `name`.
fn generate(shell: clap_complete::Shell, name: &str) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), name, &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
