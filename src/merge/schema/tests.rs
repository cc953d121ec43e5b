//! Each case is merged with the sides swapped too, and with the line breaks of Windows.

use super::*;

fn merged(texts: Sides<&str>) -> (String, Vec<String>) {
    let schemas = texts.map(|text| Schema::parse("test", text.as_bytes()).unwrap());
    match merge(schemas.as_ref(), None) {
        MergedSchema::Clean(schema) => (schema.text, Vec::new()),
        MergedSchema::Conflicted { texts, disputes } => (
            String::from_utf8(with_markers(&texts, &Markers::default())).unwrap(),
            disputes.iter().map(Dispute::to_string).collect(),
        ),
    }
}

fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines = Vec::from_iter(text.lines());
    lines.sort_unstable();
    lines
}

#[track_caller]
fn assert_clean([base, ours, theirs]: [&str; 3], expected: &str) {
    assert_eq!(merged([base, ours, theirs].into()), (expected.into(), Vec::new()));
    let (swapped, _) = merged([base, theirs, ours].into());
    assert_eq!(sorted_lines(&swapped), sorted_lines(expected), "swapped");
    let windows = [base, ours, theirs, expected].map(|text| text.replace('\n', "\r\n"));
    assert_eq!(merged([&*windows[0], &windows[1], &windows[2]].into()).0, windows[3]);
}

/// The text with markers.
#[track_caller]
fn assert_conflict([base, ours, theirs]: [&str; 3], reason: &str) -> String {
    let (text, reasons) = merged([base, ours, theirs].into());
    assert!(reasons.len() == 1 && reasons[0].contains(reason), "{reasons:?}");
    assert_eq!(merged([base, theirs, ours].into()).1.len(), 1, "swapped");
    assert!(text.contains("<<<<<<<"), "{text}");
    text
}

#[test]
fn new_fields_come_with_their_comments() {
    assert_clean(
        [
            "# Items\ncolumns = ['a']\n\n[fields.a]\n# unique = true\n",
            "# Items\ncolumns = ['a', 'b']\n\n[fields.a]\n# unique = true\n\n# B\n[fields.b] # b\n",
            "# All items\ncolumns = ['a', 'c']\n\n[fields.a]\n# unique = true\n\n# C\n\n[fields.c]\n  type   = 'date'\n# c\n",
        ],
        "# All items\ncolumns = ['a', 'b', 'c']\n\n[fields.a]\n# unique = true\n\n# B\n[fields.b] # b\n\n\
         # C\n\n[fields.c]\n  type   = 'date'\n# c\n",
    );
}

#[test]
fn lists_merge_by_element_in_their_layout() {
    assert_clean(
        [
            "columns = ['b', 'x']\n",
            "columns = ['b', 'c']\n",
            "columns = [ # order\n  # A\n  'a',\n  'b', # B\n  'x',\n  'y',\n  # more\n]\n",
        ],
        "columns = [ # order\n  # A\n  'a',\n  'b', # B\n  'c',\n  'y',\n  # more\n]\n",
    );
    let values = |list| format!("[fields]\na = {{ values = [{list}] }}\n");
    assert_clean(
        [&values("'x'"), &values("'x', 'y'"), &values("'x', 'z'")],
        &values("'x', 'y', 'z'"),
    );
}

#[test]
fn rules_of_one_field_merge_in_any_spelling() {
    assert_clean(
        [
            "[fields.a]\ntype = 'date'\nunique = true\n",
            "[fields]\na = { type = 'date', required = true, unique = true }\n",
            "[fields.a]\ntype = \"date\"\nmerge = 'max' # later\n",
        ],
        "[fields]\n# later\na = { type = \"date\", required = true, merge = 'max' }\n",
    );
}

#[test]
fn a_new_order_of_fields_stays() {
    assert_clean(
        [
            "[fields.a]\n[fields.b]\n",
            "[fields.a]\nunique = true\n[fields.n]\n[fields.b]\n",
            "[fields.b]\n[fields.a]\n",
        ],
        "[fields.n]\n[fields.b]\n[fields.a]\nunique = true\n",
    );
}

#[test]
fn a_comment_at_the_end_is_not_doubled() {
    let base = "[fields.a]\n\n# More\n";
    assert_clean(
        [base, &format!("{base}[fields.b]\n"), &format!("{base}[fields.c]\n")],
        "[fields.a]\n\n# More\n[fields.b]\n\n[fields.c]\n",
    );
}

#[test]
fn a_renamed_field_takes_the_other_sides_rules_along() {
    assert_clean(
        [
            "columns = ['a']\n[fields.a]\ntype = 'number'\n",
            "columns = ['b']\n[fields.b]\ntype = 'number'\nwas = ['a']\n",
            "columns = ['a', 'z']\nkey = ['a']\n[fields.a]\ntype = 'integer' # whole\n[fields.z]\nmerge = 'latest:a'\n",
        ],
        "columns = ['b', 'z']\nkey = ['b']\n[fields.b]\ntype = 'integer' # whole\nwas = ['a']\n[fields.z]\nmerge = 'latest:b'\n",
    );
    // The field had no section, and a merge by line would be clean and wrong.
    assert_clean(
        [
            "[fields.m]\n",
            "[fields.m]\n[fields.b]\nwas = ['a']\n",
            "[fields.a]\nunique = true\n[fields.m]\n",
        ],
        "[fields.m]\n[fields.b]\nwas = ['a']\nunique = true\n",
    );
}

#[test]
fn markers_go_only_around_the_rule_with_two_values() {
    let text = assert_conflict(
        [
            "[fields.a]\ntype = 'string'\n",
            "[fields.a]\ntype = 'date'\nunique = true\n",
            "[fields.a]\ntype = 'number'\n[fields.b]\n",
        ],
        "`type` of the field 'a': ours says \"date\", and theirs says \"number\"",
    );
    let expected = "[fields.a]\n<<<<<<< ours\ntype = 'date'\n||||||| base\ntype = 'string'\n=======\ntype = 'number'\n\
                    >>>>>>> theirs\nunique = true\n[fields.b]\n";
    assert_eq!(text, expected);
}

#[test]
fn what_both_sides_cannot_have_meant_is_a_conflict() {
    let base = "[fields.a]\ntype = 'number'\n\n[fields.m]\n\n[fields.n]\n";
    let dropped = "[fields.m]\n\n[fields.n]\n";
    let renamed = |name| base.replace("a]\n", &format!("{name}]\nwas = ['a']\n"));
    assert_conflict([base, dropped, &base.replace("number", "integer")], "ours removed it");
    assert_conflict(
        [base, dropped, &format!("unique = ['a', 'm']\n{base}")],
        "ours removed it",
    );
    assert_conflict([base, &renamed("b"), dropped], "theirs removed it");
    assert_conflict(
        [base, &renamed("b"), &renamed("c")],
        "ours renamed it to 'b', and theirs to 'c'",
    );
    assert_conflict(
        [base, &renamed("b"), &format!("{base}[fields.b]\n")],
        "another field of that name",
    );
    assert_conflict(["key = ['a']\n", "key = ['a', 'b']\n", "key = ['a', 'c']\n"], "`key`");
    assert_conflict(
        ["", "fields.a.values = ['x']\n", "fields.a.values = ['y']\n"],
        "`values`",
    );
    assert_conflict(["[fields.a]\n", "[fields.b]\n", "[fields.c]\n"], "two new names");
    assert_conflict(["# a\n", "# b\n", "# c\n"], "both sides rewrote it");
}
