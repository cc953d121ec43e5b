//! The man pages. Those of the commands come from their definitions; `man/` holds a copy of all.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::store::Replacement;
use crate::support::text::{self, counted};
use crate::support::{FileContext, FileError, folder_of};

const FIXED_PAGES: [(&str, &str); 2] = [
    ("tsdb.1", include_str!("../../man/tsdb.1")),
    ("dotsv.5", include_str!("../../man/dotsv.5")),
];

/// Each page's file name and text.
fn pages() -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut top = super::Cli::command().disable_help_subcommand(true);
    top.build();
    let mut pages: Vec<_> = FIXED_PAGES.map(|(name, text)| (name.into(), text.into())).into();
    for command in [&top].into_iter().chain(top.get_subcommands()) {
        pages.push((
            format!("{}.1", command.get_display_name().unwrap_or("git-tsdb")),
            page(command)?,
        ));
    }
    Ok(pages)
}

const NOTES_HEADING: &str = "NOTES AND EXAMPLES";

fn page(command: &Command) -> io::Result<Vec<u8>> {
    let (man, mut text) = (
        Man::new(command.clone())
            .date(" ")
            .source("git-tsdb")
            .manual("Git Manual"),
        Vec::new(),
    );
    man.render_title(&mut text)?;
    man.render_name_section(&mut text)?;
    man.render_synopsis_section(&mut text)?;
    man.render_description_section(&mut text)?;
    man.render_options_section(&mut text)?;
    if command.has_subcommands() {
        man.render_subcommands_section(&mut text)?;
    }
    let mut rest = Roff::new();
    rest.control("SH", [NOTES_HEADING]).control("nf", []);
    for line in command
        .get_after_long_help()
        .map(ToString::to_string)
        .unwrap_or_default()
        .lines()
    {
        rest.text([roman(line)]);
    }
    rest.control("fi", [])
        .control("SH", ["SEE ALSO"])
        .text([roman("git-tsdb(1), tsdb(1), dotsv(5)")]);
    rest.to_writer(&mut text).map(|()| text)
}

/// Where `man` looks for the page of a program that is on PATH.
fn path_of(page: &str) -> io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    let folder = folder_of(&program);
    let prefix = if folder.ends_with("bin") {
        folder_of(folder)
    } else {
        folder
    };
    Ok(prefix.join(format!("share/man/man{}/{page}", &page[page.len() - 1..])))
}

/// Says what it changed.
pub fn install() -> Result<Vec<String>, FileError> {
    let mut written = Vec::new();
    for (name, page) in pages().context("make", "the man pages")? {
        let path = path_of(&name).context("find", "git-tsdb")?;
        if std::fs::read(&path).is_ok_and(|present| present == page) {
            continue;
        }
        std::fs::create_dir_all(folder_of(&path)).context("create", folder_of(&path))?;
        Replacement::write(&path, |file| file.write_all(&page))?;
        written.push(path);
    }
    Ok(summary("wrote", &written))
}

pub fn uninstall() -> Vec<String> {
    let paths = pages()
        .unwrap_or_default()
        .into_iter()
        .filter_map(|(name, _)| path_of(&name).ok());
    summary(
        "removed",
        &paths
            .filter(|path| std::fs::remove_file(path).is_ok())
            .collect::<Vec<_>>(),
    )
}

fn summary(verb: &str, pages: &[PathBuf]) -> Vec<String> {
    let folder = pages.first().map(|page| text::path(folder_of(folder_of(page))));
    folder
        .map(|folder| format!("{verb} {} in {folder}", counted(pages.len(), "man page")))
        .into_iter()
        .collect()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    #[test]
    fn the_pages_in_man_are_current() {
        let (folder, pages) = (
            Path::new(env!("CARGO_MANIFEST_DIR")).join("man"),
            super::pages().unwrap(),
        );
        for (name, page) in &pages {
            if std::env::var_os("UPDATE_MAN").is_some() && std::fs::read(folder.join(name)).ok().as_ref() != Some(page)
            {
                std::fs::write(folder.join(name), page).unwrap();
            }
            let is_current = std::fs::read(folder.join(name)).is_ok_and(|stored| stored == *page);
            assert!(
                is_current,
                "man/{name} is stale; run `UPDATE_MAN=1 cargo test --lib manual`"
            );
            let body = String::from_utf8_lossy(page).replace(super::NOTES_HEADING, "");
            assert!(body.to_lowercase().contains("example"), "man/{name} has no example");
        }
        assert_eq!(
            folder.read_dir().unwrap().count(),
            pages.len(),
            "man/ has a page of no command"
        );
    }
}
