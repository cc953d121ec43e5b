//! The man pages. Those of the commands come from their definitions.
//! The folder `man` holds a copy of all, for the wheel and the archive.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::help::{GROUPS, Listed};
use crate::store::Replacement;
use crate::support::show::{self, counted};
use crate::support::{FileContext, FileError, folder_of, os};

const FIXED_PAGES: [(&str, &str); 2] = [
    ("tsdb.1", include_str!("../../man/man1/tsdb.1")),
    ("dotsv.5", include_str!("../../man/man5/dotsv.5")),
];

const NOTES_HEADING: &str = "NOTES AND EXAMPLES";

struct Page {
    /// The file name, which ends in the number of the page's section.
    name: String,
    text: Vec<u8>,
}

fn pages() -> io::Result<Vec<Page>> {
    let mut top = super::Cli::command().disable_help_subcommand(true);
    top.build();
    let mut pages = Vec::new();
    for (name, text) in FIXED_PAGES {
        pages.push(Page {
            name: name.into(),
            text: text.into(),
        });
    }
    for command in [&top].into_iter().chain(top.get_subcommands()) {
        let name = format!("{}.1", command.get_display_name().unwrap_or("git-tsdb"));
        pages.push(Page {
            name,
            text: render(command)?,
        });
    }
    Ok(pages)
}

fn render(command: &Command) -> io::Result<Vec<u8>> {
    let man = Man::new(command.clone())
        .date(" ")
        .source("git-tsdb")
        .manual("Git Manual");
    let mut text = Vec::new();
    man.render_title(&mut text)?;
    man.render_name_section(&mut text)?;
    man.render_synopsis_section(&mut text)?;
    man.render_description_section(&mut text)?;
    man.render_options_section(&mut text)?;
    if command.has_subcommands() {
        commands_section(command).to_writer(&mut text)?;
    }
    // Between "nf" and "fi", roff keeps the lines of the examples as they are.
    let notes = command
        .get_after_long_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let mut rest = Roff::new();
    rest.control("SH", [NOTES_HEADING]).control("nf", []);
    for line in notes.lines() {
        rest.text([roman(line)]);
    }
    rest.control("fi", []);
    rest.control("SH", ["SEE ALSO"])
        .text([roman("git-tsdb(1), tsdb(1), dotsv(5)")]);
    rest.to_writer(&mut text)?;
    Ok(text)
}

/// Every command of `top`, under the headings of the help.
fn commands_section(top: &Command) -> Roff {
    let mut section = Roff::new();
    section.control("SH", ["COMMANDS"]);
    for group in &GROUPS {
        section.control("SS", [group.heading]);
        for command in group.commands(top, Listed::All) {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            section.control("TP", []);
            section.text([bold(format!("git-tsdb-{}", command.get_name())), roman("(1)")]);
            section.text([roman(about)]);
        }
    }
    section
}

/// Where `man` looks for our pages. It goes by the folders on PATH, and `uv tool` puts only a link there.
fn man_folder() -> io::Result<PathBuf> {
    let program = os::real_path(&std::env::current_exe()?)?;
    let on_path = os::places_on_path("git-tsdb")
        .into_iter()
        .find(|candidate| os::real_path(candidate).is_ok_and(|real| real == program));
    Ok(man_folder_beside(&on_path.unwrap_or(program)))
}

fn man_folder_beside(program: &Path) -> PathBuf {
    let folder = folder_of(program);
    let prefix = if folder.ends_with("bin") {
        folder_of(folder)
    } else {
        folder
    };
    prefix.join("share/man")
}

impl Page {
    fn path_in(&self, man_folder: &Path) -> PathBuf {
        let section = self.name.rsplit('.').next().unwrap_or_default();
        man_folder.join(format!("man{section}")).join(&self.name)
    }
}

/// Writes the pages that are missing or old, and says what it changed.
pub fn install() -> Result<Vec<String>, FileError> {
    let folder = man_folder().context("find", "git-tsdb")?;
    let mut written = 0;
    for page in pages().context("make", "the man pages")? {
        let path = page.path_in(&folder);
        if std::fs::read(&path).is_ok_and(|present| present == page.text) {
            continue;
        }
        std::fs::create_dir_all(folder_of(&path)).context("create", folder_of(&path))?;
        Replacement::write(&path, |file| file.write_all(&page.text))?;
        written += 1;
    }
    Ok(summary("wrote", written, &folder))
}

/// Removes the pages, and says what it changed.
pub fn uninstall() -> Vec<String> {
    let (Ok(folder), Ok(program), Ok(pages)) = (man_folder(), std::env::current_exe(), pages()) else {
        return Vec::new();
    };
    let mut changes = Vec::new();
    // They are beside the program itself if no link to it was on PATH when they were written.
    for folder in [folder, man_folder_beside(&program)] {
        let mut removed = 0;
        for page in &pages {
            if std::fs::remove_file(page.path_in(&folder)).is_ok() {
                removed += 1;
            }
        }
        changes.extend(summary("removed", removed, &folder));
    }
    changes
}

fn summary(verb: &str, count: usize, folder: &Path) -> Vec<String> {
    if count == 0 {
        return Vec::new();
    }
    vec![format!(
        "{verb} {} in {}",
        counted(count, "man page"),
        show::path(folder)
    )]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pages_in_man_are_current() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("man");
        let pages = pages().unwrap();
        for page @ Page { name, text } in &pages {
            let path = page.path_in(&folder);
            if std::fs::read(&path).ok().as_ref() != Some(text) {
                let may_update = std::env::var_os("UPDATE_MAN").is_some();
                assert!(
                    may_update,
                    "{name} is stale; run `UPDATE_MAN=1 cargo test --lib manual`"
                );
                std::fs::write(&path, text).unwrap();
            }
            #[cfg(unix)]
            assert_eq!(
                std::fs::canonicalize(page.path_in(&folder.with_file_name("packaging/wheel/data/share/man"))).ok(),
                path.canonicalize().ok(),
                "packaging/wheel needs a link to {name}, like those to the other pages"
            );
            let body = String::from_utf8_lossy(text).replace(NOTES_HEADING, "");
            assert!(body.to_lowercase().contains("example"), "{name} has no example");
        }
        assert_eq!(
            ["man1", "man5"]
                .iter()
                .flat_map(|section| folder.join(section).read_dir().unwrap())
                .count(),
            pages.len(),
            "the folder has a page of no command"
        );
    }
}
