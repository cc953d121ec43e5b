//! The commands that the README, the docs and the examples show.

use std::path::Path;

use regex::Regex;

use crate::support::*;

/// Without what differs from run to run: new ids, hashes, days and stamps.
fn steady(text: &str) -> String {
    let varying = Regex::new(r"\b([A-Z]G[0-9a-zA-Z]{10}|[0-9a-f]{7}|\d{4}-\d\d-\d\d|\d{14})\b").unwrap();
    varying
        .replace_all(text, "…")
        .lines()
        .map(|line| format!("{}\n", line.trim_end()))
        .collect()
}

/// The `console` blocks of one page are one session in an empty folder: `$ ` starts a command, and the lines below it
/// are all that it prints. A block right after a line that ends in "`name`:" is saved as that file first.
fn session(page: &str) -> (String, String) {
    let blocks = Regex::new(r"(?ms)(?:`([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```$").unwrap();
    let (mut script, mut expected) = (String::from("set +e; exec 2>&1\n"), String::new());
    for block in blocks.captures_iter(page) {
        if &block[2] == "console" {
            for command in block[3].lines().filter_map(|line| line.strip_prefix("$ ")) {
                script += &format!("cat <<'SHOWN'\n$ {command}\nSHOWN\n{command}\n");
            }
            expected += &block[3];
        } else if let Some(file) = block.get(1) {
            script += &format!("cat > {} <<'SAVED'\n{}SAVED\n", file.as_str(), &block[3]);
        }
    }
    (script, expected)
}

#[test]
fn the_readme_and_the_docs_show_real_output() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = project
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut commands = 0;
    for page in pages.chain([project.join("README.md")]) {
        let (script, expected) = session(&std::fs::read_to_string(&page).unwrap());
        let printed = steady(&Sandbox::new().run(&script).stdout);
        assert!(
            printed == steady(&expected),
            "{} should show:\n{printed}",
            page.display()
        );
        commands += script.matches("<<'SHOWN'").count();
    }
    assert!(commands > 30, "the blocks were not found");
}

/// The anchor that a forge gives a heading.
fn anchor_of(heading: &str) -> String {
    let kept = heading.chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
    String::from_iter(kept).trim().to_lowercase().replace(' ', "-")
}

#[test]
fn every_link_leads_somewhere_and_the_readme_has_one_to_every_page() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = Vec::from_iter(
        project
            .join("docs")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path()),
    );
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    for page in pages
        .iter()
        .cloned()
        .chain(["README.md", "CONTRIBUTING.md"].map(|name| project.join(name)))
    {
        for found in link.captures_iter(&std::fs::read_to_string(&page).unwrap()) {
            let target = match &found[1] {
                "" => page.clone(),
                path => page.with_file_name(path),
            };
            assert!(target.exists(), "{}: {}", page.display(), &found[0]);
            if let Some(anchor) = found.get(2) {
                let text = std::fs::read_to_string(target).unwrap();
                let mut anchors = text.lines().filter(|line| line.starts_with('#')).map(anchor_of);
                assert!(
                    anchors.any(|own| own == anchor.as_str()),
                    "{}: {}",
                    page.display(),
                    &found[0]
                );
            }
        }
    }
    for page in pages {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert_has(include_str!("../README.md"), &[&format!("(docs/{name})")]);
    }
}

#[test]
#[ignore = "needs Python, which .ci/run has"]
fn the_python_script_prints_what_its_page_says() {
    let page = include_str!("../docs/migrations.md");
    let (script, _) = session(page);
    let printed = Sandbox::new().run(&format!("{script}python3 weigh.py")).stdout;
    assert_has(page, &[&format!("It prints `{}`.", printed.lines().last().unwrap())]);
}

#[test]
fn the_tour_runs() {
    Sandbox::new().says(
        0,
        "$PROJECT/examples/tour --installed",
        &["age: 30 → 31", "Merge made", "field conflict", "no conflict is left"],
    );
}

#[test]
fn the_two_table_example_runs() {
    let shown = [
        "Merge made",
        "score: 10 → 25",
        "references no record in teams.dov",
        "Ada   Compilers",
    ];
    Sandbox::new().says(0, "$PROJECT/examples/club/demo", &shown);
}
