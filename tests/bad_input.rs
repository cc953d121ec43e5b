//! Files that are malformed, saved in other encodings, past a limit, or hostile.

use crate::support::*;

#[test]
fn a_broken_database_gives_file_line_text_and_hint() {
    let sandbox = Sandbox::new();
    for (line, message) in [
        ("$A\tn=2", "two different records"),
        ("<<<<<<< ours", "conflict marker"),
        ("$B\tn", "has no '='"),
        ("$B\t=1", "empty key"),
        ("$B\tn=1\tn=2", "occurs twice"),
        ("$B\tn=\\q", "is not an escape"),
        ("$B", "has no field"),
        ("bob\tn=1", "is not an id"),
        ("~$B\tn=1", "no record $B"),
    ] {
        sandbox.write("users.dov", &format!("$A\tn=1\n{line}\n"));
        for command in [
            "compact users.dov",
            "query users.dov n",
            "add users.dov n=1",
            "records users.dov $A",
        ] {
            sandbox.refuses(&format!("git-tsdb {command}"), &["users.dov:2: ", message, line]);
        }
    }
    sandbox.write_bytes("users.dov", b"NGk26cHcv001\tn=caf\xE9\n");
    sandbox.refuses("git tsdb compact users.dov", &["users.dov:1: the text is not UTF-8"]);
}

#[test]
fn check_reports_every_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", "$A\tn\n$B\tn=1\n$B\tn=2\n\n~$D\tn=1\n");
    sandbox.says(
        1,
        "git tsdb check users.dov",
        &["users.dov:1: ", "users.dov:3: ", "users.dov:5: ", "3 errors"],
    );
    sandbox.says(
        1,
        "git tsdb check users.dov --format jsonl",
        &[r#"{"path":"users.dov","line":3,"message":"the id $B has two"#],
    );
}

/// A file that people type, and a command that shows how it was read.
const TYPED: &[(&str, &str, &str)] = &[
    (
        "t.dov",
        "$A\tcity=東京\n\n~$A\tn=1\n",
        "git tsdb filter t.dov --format dov",
    ),
    (
        "t.atv",
        "~$A\tcity=東京\n-$B\n",
        "git tsdb apply users.dov t.atv --dry-run",
    ),
    (
        "t.qtv",
        "# mode\tunion\ncity\tParis\nage\t9\n",
        "git tsdb query users.dov t.qtv",
    ),
    (
        "t.ftv",
        "eq\tcity\tTokyo\nnlt\tage\t10\n",
        "git tsdb filter users.dov t.ftv",
    ),
    (
        "users.schema.toml",
        "[fields.city]\nvalues = ['東京', 'Tokyo']\n",
        "git tsdb check users.dov || true",
    ),
    ("t.utv", "$B\n$A\n", "git tsdb records users.dov t.utv"),
];

#[test]
fn typed_files_read_the_same_with_a_bom_crlf_or_utf16() {
    let sandbox = Sandbox::with_users();
    for (file, text, command) in TYPED {
        sandbox.write(file, text);
        let (expected, windows) = (
            sandbox.ok(command),
            format!("\u{FEFF}{}", expand(text).replace('\n', "\r\n")),
        );
        assert!(!expected.is_empty());
        let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for saved in [
            windows.clone().into(),
            windows.trim_end().into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ] {
            sandbox.write_bytes(file, saved);
            sandbox.prints(command, &expected);
        }
    }
}

#[test]
fn spaces_where_a_tab_belongs_are_named() {
    let sandbox = Sandbox::with_users();
    for (file, text, command) in TYPED.iter().filter(|(_, text, _)| text.contains('\t')) {
        sandbox.write(file, &text.replace('\t', "    "));
        sandbox.refuses(command, &[&format!("{file}:1: spaces stand where a tab belongs")]);
    }
}

#[test]
fn an_endless_line_is_refused_under_a_memory_cap() {
    let sandbox = Sandbox::with_users();
    for command in [
        "apply users.dov",
        "query users.dov -",
        "filter users.dov -",
        "records users.dov",
        "query - n",
        "import users.dov -",
        "import users.dov - --format jsonl",
        "load - new",
    ] {
        let script = format!("ulimit -d 262144 -f 262144; git-tsdb {command} < <(yes | tr -d '\\n' 2>/dev/null)");
        sandbox.refuses(&script, &["stdin:1: ", "limit of 16 MiB"]);
    }
}

#[test]
fn the_limits_on_a_record_are_exact() {
    let sandbox = Sandbox::new();
    let wide = |fields: usize| (0..fields).fold("+$A".to_owned(), |line, number| line + &format!("\t{number:05}="));
    let long = |bytes: usize| format!("+$B\tk={}", "x".repeat(bytes - 15));
    for (allowed, refused, message) in [
        (wide(65_535), wide(65_536), "65535 fields"),
        (long(16 << 20), long((16 << 20) + 1), "16 MiB"),
    ] {
        sandbox.write("a.atv", &refused);
        sandbox.refuses("git tsdb apply users.dov a.atv", &["a.atv:1: ", message]);
        sandbox.write("a.atv", &allowed);
        sandbox.ok("git tsdb apply users.dov a.atv");
    }
    sandbox.refuses("git tsdb set users.dov $A one=more", &["65535 fields"]);
}

#[test]
fn control_codes_in_data_names_and_history_never_reach_a_terminal() {
    let sandbox = Sandbox::repo();
    sandbox.write("e\x1b[2J.dov", "# \x1b[2J\n$A\tk\x1b[2J=\u{9b}2J\x07\tname=\x1b[2J\n");
    sandbox.ok(r#"git add .; git commit -qm "$(printf 'Subject \033[2J')"; git tsdb set e*.dov $A name=b"#);
    let formats = ["dov", "csv", "jsonl", "table"].map(|format| format!("git tsdb filter e*.dov --format {format}"));
    let others = [
        "git tsdb log e*.dov",
        "git tsdb blame e*.dov",
        "git tsdb diff",
        "git diff",
        "git show --ext-diff --format=",
        "git tsdb status",
        "git tsdb set e*.dov $D a=1",
    ];
    for command in formats.iter().map(String::as_str).chain(others) {
        let screen = sandbox.screen(command);
        assert!(
            screen.contains("2J") && !screen.contains("\x1b[2J") && !screen.contains(['\u{9b}', '\x07']),
            "{command}: {screen:?}"
        );
    }
}

#[test]
fn a_file_name_is_never_run_or_read_as_an_option() {
    let sandbox = Sandbox::repo();
    let names = [
        "$(touch ran) `touch ran` é.dov",
        "--help.dov",
        "'; touch ran; '.dov",
        ":(top)x.dov",
    ];
    names.iter().for_each(|name| sandbox.write(name, USERS));
    sandbox.ok("git add .; git commit -qm Names");
    let each = |change| format!(r#"for f in ./*.dov; do git tsdb set "$f" $A {change}; done"#);
    sandbox.diverge(&each("mine=1"), &each("yours=2"));
    sandbox.ok("git merge -q topic; git diff HEAD~; git show HEAD~; git tsdb diff HEAD~; git tsdb check; git tsdb compact --check");
    names
        .iter()
        .for_each(|name| assert_has(&sandbox.read(name), &["mine=1\tname=Alice\tyours=2"]));
    sandbox.assert_clean();
}

#[test]
fn a_cloned_symlink_cannot_lead_a_write_out_of_the_work_tree() {
    let sandbox = Sandbox::repo();
    sandbox.write("../outside.dov", &format!("{USERS}-$A\n"));
    sandbox.link("file.dov", "../outside.dov");
    sandbox.link("folder", "..");
    sandbox.link("hook.dov", ".git/new");
    sandbox.ok("git add .; git commit -qm Links");
    for command in [
        "add file.dov n=1",
        "compact file.dov",
        "add folder/new.dov n=1",
        "relate folder/outside.dov",
        "add hook.dov n=1",
    ] {
        sandbox.refuses(&format!("git tsdb {command}"), &["leads out of the work tree"]);
    }
    sandbox.prints(
        "git tsdb compact; ls ..; tail -1 ../outside.dov",
        "outside.dov\nwork\n-$A\n",
    );
}

#[test]
fn an_error_in_a_comment_names_the_line_of_that_comment() {
    let sandbox = Sandbox::new();
    let text = [
        expand("$A\ta=1\n# fine\n# caf").as_bytes(),
        b"\xE9\n",
        expand("$B\ta=2\n\n").as_bytes(),
    ]
    .concat();
    sandbox.write_bytes("t.dov", text);
    sandbox.says(1, "git tsdb check t.dov", &["t.dov:3: "]);
}
