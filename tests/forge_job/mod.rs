//! The job for forges, against a bare repository, and the Markdown that it writes.

mod forks;
mod lfs;
mod recipes;
mod scope;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::support::*;

const JOB: &str = "cd ../runner; $PROJECT/forge/review-tables --summary ../summary.md";
const PUBLISH: &str = "git clone -q --bare . ../forge.git; git clone -q --depth 1 file://$HOME/forge.git ../runner";
/// Two edits of one record, which only the driver merges.
const AGE: &str = "git tsdb set users.dov $A age=31";
const CITY: &str = "git tsdb set users.dov $A city=Oslo";

/// `main` and `topic` have these changes in `../forge.git`, and `../runner` is a shallow clone without any set-up.
fn with_request(ours: &str, theirs: &str) -> Sandbox {
    let sandbox = Sandbox::with_plain("cities.csv", CITIES);
    sandbox.diverge(ours, theirs);
    sandbox.ok(PUBLISH);
    sandbox
}

/// Like [`with_request`], where the forge has `topic` only as the ref of a fork's request.
fn with_fork(ours: &str, theirs: &str) -> Sandbox {
    let sandbox = with_request(ours, theirs);
    sandbox.ok("cd ../forge.git; git update-ref refs/pull/7/head topic; git branch -qD topic");
    sandbox
}

/// Every ref of the forge, with its commit.
fn refs(sandbox: &Sandbox) -> String {
    sandbox.ok("git -C ../forge.git for-each-ref")
}

fn tip(sandbox: &Sandbox) -> String {
    sandbox.ok("git -C ../forge.git rev-parse topic")
}

#[test]
fn a_request_that_only_git_would_call_a_conflict_is_merged_and_pushed_when_that_is_asked_for() {
    let sandbox = with_request(
        "git tsdb set users.dov $A age=31; sed -i s/Bo/Di/ cities.csv",
        "git tsdb set users.dov $A city=Oslo; sed -i s/Oslo/Christiania/ cities.csv",
    );
    let before = tip(&sandbox);
    sandbox.ok(&format!("{JOB} main topic"));
    assert_eq!(tip(&sandbox), before);
    let summary = sandbox.read("../summary.md");
    assert_has(
        &summary,
        &[
            "| <code>city</code> | <code>Tokyo</code> | <code>Oslo</code> |",
            "Christiania",
        ],
    );
    assert!(!summary.contains("<code>age</code>"), "{summary}");

    sandbox.ok(&format!("rm ../.gitconfig; {JOB} --merge main topic"));
    sandbox.prints(
        "cd ../forge.git; git show topic:users.dov$PART_A topic:cities.csv | grep -e Alice -e OSL; git rev-parse topic^",
        &format!("$A\tage=31\tcity=Oslo\tname=Alice\nOSL,Christiania,Di\r\n{before}"),
    );
    let merged = tip(&sandbox);
    sandbox.ok(&format!("{JOB} --merge main topic"));
    assert_eq!(tip(&sandbox), merged);
}

#[test]
fn a_real_conflict_or_an_invalid_table_is_listed_and_nothing_is_pushed() {
    let unique = "echo 'fields.name.unique = true' > users.schema.toml; git tsdb add users.dov name=Eve";
    let refer = "echo 'fields.boss.references = \"users.dov\"' > users.schema.toml; git tsdb set users.dov $A boss=$B";
    for (ours, theirs, words) in [
        (
            "git tsdb set users.dov $A age=1",
            "git tsdb set users.dov $A age=2",
            &["has conflicts", "$A"],
        ),
        (
            unique,
            "git tsdb set users.dov $A name=Eve",
            &["nothing was pushed", "Eve"],
        ),
        (refer, "git tsdb rm users.dov $B", &["merged tables have errors", "$B"]),
        (
            "touch a",
            "echo broken > b.dov; git config core.hooksPath /dev/null",
            &["tables have errors", "b.dov:1"],
        ),
    ] {
        let sandbox = with_request(ours, theirs);
        let before = tip(&sandbox);
        sandbox.says(1, &format!("{JOB} --merge main topic"), &["1 of 1 branches"]);
        assert_has(&sandbox.read("../summary.md"), words);
        assert_eq!(tip(&sandbox), before);
    }
}

/// The remote's side of a push first lets someone else's commit in, the first `times` times.
fn with_rival(times: usize) -> Sandbox {
    let sandbox = with_request(AGE, CITY);
    sandbox.write(
        "../receive",
        &format!(
            "#!/bin/sh -e\necho >> $HOME/pushes; n=$(wc -l < $HOME/pushes)
            if [ $n -le {times} ]; then (
                unset GIT_DIR GIT_CONFIG_PARAMETERS; cd $HOME/work; git switch -q topic
                git tsdb set users.dov $B rival=$n; git commit -qam Rival; git push -q ../forge.git topic
            ) >&2 </dev/null; fi
            exec git-receive-pack \"$@\"\n"
        ),
    );
    sandbox.ok("chmod +x ../receive; git -C ../runner config remote.origin.receivepack $HOME/receive");
    sandbox
}

#[test]
fn a_push_that_loses_a_race_starts_again_and_never_overwrites() {
    let sandbox = with_rival(1);
    sandbox.ok(&format!("{JOB} --merge main topic"));
    sandbox.prints(
        "cd ../forge.git; git tsdb filter users.dov or 'eq rival 1' 'eq age 31' end --rev topic",
        "$A\n$B\n",
    );
    let sandbox = with_rival(9);
    sandbox.says(1, &format!("{JOB} --merge main topic"), &[]);
    assert_has(&sandbox.read("../summary.md"), &["could not be pushed"]);
    assert_eq!(tip(&sandbox), sandbox.ok("git rev-parse topic"));
}

#[test]
fn nothing_from_the_request_runs_and_one_bad_branch_does_not_stop_the_next() {
    let sandbox = with_request(
        "git tsdb set users.dov $A age=31",
        "git tsdb set users.dov $A city=Oslo; echo '*.dov merge=other' >> .gitattributes
        mkdir hooks; printf '#!/bin/sh\\ntouch $HOME/ran' > hooks/pre-push; chmod +x hooks/*",
    );
    sandbox.ok("git -C ../forge.git branch -m topic '$(touch${IFS}ran)'; cd ../runner
        git config core.hooksPath hooks; git config merge.other.driver 'touch $HOME/ran'");
    sandbox.says(
        1,
        &format!("{JOB} --merge main missing '$(touch${{IFS}}ran)'"),
        &["1 of 2 branches"],
    );
    assert_has(
        &sandbox.read("../summary.md"),
        &["could not be fetched", "and pushed that"],
    );
    sandbox.prints(
        "find .. -name ran; git -C ../runner status --porcelain; ls ../runner",
        "cities.csv\nusers.dov\n",
    );
}

#[test]
fn markdown_shows_any_text_as_that_text_in_one_cell() {
    let texts = [
        "a|b\\|c",
        "<img src=x> <!-- &amp; </code>",
        "[link](https://example.com) ![image](x) www.example.com",
        "**bold** _it_ ~~gone~~ `code` $x$ [^1]",
        "one\n\n# two",
    ];
    let sandbox = Sandbox::repo();
    for (number, text) in texts.iter().enumerate() {
        sandbox.write("../text", text);
        sandbox.ok(&format!("git tsdb set users.dov $A \"f{number}*=$(cat ../text)\""));
    }
    let markdown = sandbox.ok("git tsdb diff --format markdown");
    assert!(!markdown.contains("://") && !markdown.contains("www."), "{markdown}");
    let mut cells = Vec::new();
    let mut cell = String::new();
    for event in Parser::new_ext(&markdown, Options::all() - Options::ENABLE_SMART_PUNCTUATION) {
        match event {
            Event::Start(Tag::TableCell) => cell.clear(),
            Event::End(TagEnd::TableCell) => cells.push(cell.clone()),
            Event::Text(text) => cell += &text,
            Event::InlineHtml(tag) if &*tag == "<br>" => cell.push('\n'),
            Event::InlineHtml(tag) if ["<code>", "</code>"].contains(&&*tag) => {}
            Event::Start(Tag::Heading { .. } | Tag::Paragraph | Tag::Table(_) | Tag::TableHead | Tag::TableRow) => {}
            Event::End(_) => {}
            other => panic!("{other:?} in:\n{markdown}"),
        }
    }
    let rows: Vec<&[String]> = cells.chunks(5).skip(1).collect();
    assert_eq!(rows[0][..4], [&expand("$A Alice"), "modified", "f0*", ""]);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row[4])), texts);
}

#[test]
fn after_a_global_install_a_new_clone_merges_and_diffs_every_kind_of_table() {
    let sandbox = with_request(
        "git tsdb set users.dov $A age=31; sed -i s/Bo/Di/ cities.csv",
        "git tsdb set users.dov $A city=Oslo; sed -i s/Oslo/Christiania/ cities.csv",
    );
    sandbox.says(0, "git tsdb install --global", &["every clone now merges"]);
    sandbox.says(
        0,
        "git clone -q ../forge.git ../later; cd ../later; git merge origin/topic; git diff HEAD~2 -- users.dov
        git tsdb diff HEAD~2 -- cities.csv",
        &[
            "age: 30 → 31",
            "city: Tokyo → Oslo",
            "mayor: Bo → Di",
            "name: Oslo → Christiania",
        ],
    );
}

#[test]
fn branches_that_merged_each_other_across_a_split_are_left_to_a_clone() {
    let sandbox = with_request(
        "git tsdb split users.dov --parts 16",
        "git tsdb set users.dov $A city=Oslo",
    );
    sandbox.ok(
        "git tag split; merge() { git merge $1 || git tsdb resolve; git commit -qm Merge; }
        merge topic; git switch -q topic; merge split; git push -q ../forge.git main topic",
    );
    sandbox.says(1, &format!("{JOB} --merge main topic"), &[]);
    assert_has(&sandbox.read("../summary.md"), &["across a split"]);
}

#[test]
fn a_commit_that_its_author_drops_during_the_job_does_not_come_back() {
    let sandbox = with_request(AGE, CITY);
    sandbox.write(
        "../receive",
        "#!/bin/sh -e\ngit -C $HOME/forge.git update-ref refs/heads/topic main~\nexec git-receive-pack \"$@\"\n",
    );
    sandbox.ok("chmod +x ../receive; git -C ../runner config remote.origin.receivepack $HOME/receive");
    sandbox.ok(&format!("{JOB} --merge main topic"));
    assert_eq!(tip(&sandbox), sandbox.ok("git rev-parse main~"));
}
