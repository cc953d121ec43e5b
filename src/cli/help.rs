//! The list of commands in the help and the man page. A newcomer sees those for daily work, and `help --all` has all.

use clap::builder::StyledStr;
use clap::{Command, CommandFactory};

/// Commands that serve one purpose.
pub struct Group {
    pub heading: &'static str,
    everyday: &'static [&'static str],
    /// The short list leaves these out.
    others: &'static [&'static str],
}

/// Every command is in one of them.
pub const GROUPS: [Group; 6] = [
    Group {
        heading: "Set up",
        everyday: &["install", "track", "import", "split"],
        others: &["unsplit", "load", "completions", "uninstall"],
    },
    Group {
        heading: "Read",
        everyday: &["tables", "describe", "query", "sql", "export"],
        others: &["filter", "records", "dump", "relate", "plane"],
    },
    Group {
        heading: "Edit",
        everyday: &["add", "set", "rm", "apply"],
        others: &["compact", "id"],
    },
    Group {
        heading: "Review",
        everyday: &["status", "diff", "show", "log", "blame", "check"],
        others: &[],
    },
    Group {
        heading: "Repair",
        everyday: &["conflicts", "resolve", "restore", "doctor"],
        others: &[],
    },
    Group {
        heading: "Called by git",
        everyday: &[],
        others: &["merge-driver", "diff-driver", "textconv", "hook"],
    },
];

/// Which commands a list has.
#[derive(Clone, Copy, PartialEq)]
pub enum Listed {
    Everyday,
    All,
}

impl Group {
    /// Its commands, as `top` defines them.
    pub fn commands<'a>(&self, top: &'a Command, listed: Listed) -> Vec<&'a Command> {
        let others = if listed == Listed::All { self.others } else { &[] };
        let names = self.everyday.iter().chain(others);
        names.filter_map(|name| top.find_subcommand(name)).collect()
    }
}

/// The parser of `git tsdb`, whose help has this list of commands. Clap can only list them all under one heading.
pub fn top_command(listed: Listed) -> Command {
    let top = super::Cli::command();
    let (heading, name) = (top.get_styles().get_header(), top.get_styles().get_literal());
    let groups = GROUPS
        .each_ref()
        .map(|group| (group.heading, group.commands(&top, listed)));
    let all_names = groups.iter().flat_map(|(_, commands)| commands);
    let width = all_names.map(|command| command.get_name().len()).max().unwrap_or(0);

    let mut template = String::from("{about-with-newline}\n{usage-heading} {usage}\n");
    for (title, commands) in groups.iter().filter(|(_, commands)| !commands.is_empty()) {
        template += &format!("\n{heading}{title}:{heading:#}\n");
        for command in commands {
            let about = command.get_about().map(StyledStr::to_string).unwrap_or_default();
            template += &format!("  {name}{:width$}{name:#}  {about}\n", command.get_name());
        }
    }
    template += &format!("\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    let top = top.help_template(template);
    match listed {
        Listed::Everyday => top,
        Listed::All => top.after_help("The flags of tsdb 0.6, such as --query, work too: see `tsdb --help`."),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_in_exactly_one_group() {
        let top = top_command(Listed::All);
        let mut defined = Vec::from_iter(top.get_subcommands().map(Command::get_name));
        let mut grouped = Vec::from_iter(GROUPS.iter().flat_map(|group| [group.everyday, group.others].concat()));
        defined.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(defined, grouped);
    }
}
