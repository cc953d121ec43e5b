//! Merges of tables whose blobs are not their text: under a filter such as git-crypt, or in another encoding.

use crate::support::*;

/// A repository that stores `users.dov` in base64, which stands in for encryption. No hook runs in it.
fn filtered() -> Sandbox {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git init -q; git tsdb install; git config core.hooksPath /dev/null
        git config filter.secret.clean base64; git config filter.secret.smudge 'base64 -d'
        echo '*.dov filter=secret' >> .gitattributes; git add .; git commit -qm Users");
    sandbox
}

#[track_caller]
fn assert_no_clear_text(sandbox: &Sandbox) {
    assert!(!sandbox.ok("git cat-file --batch-all-objects --batch").contains("Alice"));
}

#[test]
fn a_filtered_table_merges_and_resolves_without_its_clear_text_reaching_git() {
    let sandbox = filtered();
    sandbox.ok("git config rerere.enabled true");
    sandbox.diverge(crate::merge::CLASH[0], crate::merge::CLASH[1]);
    sandbox.says(1, "git merge topic", &["field conflict in $A"]);
    sandbox.ok("git checkout -q --ours users.dov; git tsdb resolve --theirs; git commit -qm Merge");
    let merged = sandbox.users();
    assert_has(&merged, &["$A\tage=31\tcity=Osaka\tname=Alice\n$C"]);
    sandbox.says(
        1,
        "git reset -q --hard HEAD~; git merge topic",
        &["previous resolution"],
    );
    assert_eq!(sandbox.users(), merged);
    assert_no_clear_text(&sandbox);
}

#[test]
fn the_line_merge_of_a_broken_table_goes_through_the_filter_too() {
    let sandbox = filtered();
    sandbox.diverge("sed -i s/Tokyo/Kyoto/ users.dov", "echo oops >> users.dov");
    sandbox.says(1, "git merge topic", &["merged by line"]);
    assert_has(&sandbox.read("users.dov"), &["Kyoto", "oops"]);
    assert_no_clear_text(&sandbox);
}

#[test]
fn a_table_in_another_encoding_is_listed_and_resolved_in_it() {
    let sandbox = Sandbox::repo();
    sandbox.ok("git config core.hooksPath /dev/null; echo '*.dov working-tree-encoding=ISO-8859-1' >> .gitattributes; git commit -qam Latin");
    sandbox.diverge(
        r"sed -i 's/Paris/K\xF6ln/' users.dov",
        r"sed -i 's/Paris/Z\xFCrich/' users.dov",
    );
    sandbox.says(1, "git merge topic", &[]);
    sandbox.says(
        0,
        "git tsdb conflicts; git tsdb status",
        &["ours Köln | theirs Zürich", "1 conflict"],
    );
    sandbox.says(
        0,
        "git tsdb resolve --theirs; git show :users.dov; git tsdb status",
        &["city=Zürich", "1 changed"],
    );
    sandbox.ok(r"grep -q $'Z\xFCrich' users.dov; git diff --exit-code --no-ext-diff");
}

#[test]
fn a_filter_and_an_encoding_work_together() {
    let sandbox = filtered();
    sandbox.ok("echo '*.dov working-tree-encoding=ISO-8859-1' >> .gitattributes; git commit -qam Latin");
    sandbox.diverge(
        r"sed -i 's/Paris/K\xF6ln/' users.dov",
        r"sed -i 's/Bob/Zo\xEB/' users.dov",
    );
    sandbox.says(
        0,
        "git merge topic; git tsdb query users.dov --rev HEAD --format dov",
        &["city=Köln\tname=Zoë"],
    );
    sandbox.ok(r"grep -q $'K\xF6ln' users.dov");
    assert_no_clear_text(&sandbox);
}

#[test]
fn the_users_own_attributes_file_counts() {
    let sandbox = Sandbox::repo();
    sandbox.ok(
        r"git config core.attributesFile '~/attributes'; echo '*.dov working-tree-encoding=ISO-8859-1' > ~/attributes
        sed -i 's/Paris/K\xF6ln/' users.dov",
    );
    sandbox.prints("git tsdb query users.dov city=Köln", "$B\n");
}
