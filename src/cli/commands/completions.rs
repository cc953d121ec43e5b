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

/// Git's bash completion calls `_git_tsdb` for `git tsdb`. Those of zsh and fish find `git-tsdb` by themselves.
const AFTER_GIT: &str = r#"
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
  git tsdb completions fish > ~/.config/fish/completions/git-tsdb.fish")]
pub struct Args {
    /// The shell
    shell: Shell,
}

impl Args {
    pub fn run(self) -> Outcome {
        // The bash generator takes a hyphen in the program's name for a step to a subcommand.
        const STAND_IN: &str = "git_tsdb_alone";
        let (shell, name) = match self.shell {
            Shell::Bash => (clap_complete::Shell::Bash, STAND_IN),
            Shell::Zsh => (clap_complete::Shell::Zsh, "git-tsdb"),
            Shell::Fish => (clap_complete::Shell::Fish, "git-tsdb"),
        };
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), name, &mut script);
        let script = String::from_utf8_lossy(&script).replace(&format!("default {STAND_IN}"), "default git-tsdb");
        let mut out = Out::new();
        write!(out, "{script}{}", if self.shell == Shell::Bash { AFTER_GIT } else { "" })?;
        out.finish()
    }
}
