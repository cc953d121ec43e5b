//! The `tsdb` drop-in, and the cases in which tsdb 0.6 gives a wrong result.

use crate::support::*;

#[test]
fn each_mode_compacts_and_writes_its_files() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "u.dov",
        "$A\tn=-3.14\tr=[\"b\",\"a\",\"b\"]\n\n+$B\tn=30\n# 20260103100000\n",
    );
    sandbox.says(
        0,
        "tsdb --relate u.dov; tsdb --plane u.dov; tsdb u.dov --compact",
        &["Related: u.dov", "Planed: u.dov", "Compacted: u.dov"],
    );
    for (file, rows) in [
        ("u.dov", "$A\tn=-3.14\tr=[\"b\",\"a\",\"b\"]\n$B\tn=30\n\n"),
        ("u.kv.rtv", "n\t-3.14\t$A\nn\t30\t$B\nr\t[\"b\",\"a\",\"b\"]\t$A\n"),
        ("u.vk.rtv", "-3.14\tn\t$A\n30\tn\t$B\n[\"b\",\"a\",\"b\"]\tr\t$A\n"),
        ("u.uuid.rtv", "$A\n$B\n"),
        ("u.kv.ptv", "n\t-3.14\t$A\nn\t30\t$B\nr\ta\t$A\nr\tb\t$A\n"),
        ("u.vk.ptv", "-3.14\tn\t$A\n30\tn\t$B\na\tr\t$A\nb\tr\t$A\n"),
        ("u.uuid.ptv", "$A\n$B\n"),
        ("u.ord.ptv", "N9998_6.85~\tn\t-3.14\t$A\nP0002_30\tn\t30\t$B\n"),
        ("u.kt.ptv", "n\tnumber\t2\t$A,$B\nr\tarray\t1\t$A\n"),
    ] {
        sandbox.assert_text(file, &(expand(rows) + "# 20260103100000\n"));
    }
}

#[test]
fn both_binaries_take_the_classic_flags() {
    let sandbox = Sandbox::with_users();
    sandbox.write("q.qtv", "city\tParis\n");
    sandbox.write("f.ftv", "nlt\tage\t10\n");
    sandbox.write("a.atv", "!$D\tn=1\n");
    for tsdb in ["tsdb", "git tsdb"] {
        sandbox.write("users.dov", USERS);
        sandbox.prints(
            &format!("{tsdb} --query q.qtv users.dov; {tsdb} --filter f.ftv users.dov"),
            "$B\n$C\n",
        );
        let shown = "$B\tage=41\tcity=Paris\tname=Bob\n# 20260103100000\n";
        sandbox.prints(&format!("{tsdb} --query q.qtv users.dov --show"), shown);
        sandbox.prints(
            &format!("{tsdb} --query q.qtv users.dov --show out.dtv; cat out.dtv"),
            shown,
        );
        sandbox.prints(
            &format!("{tsdb} users.dov a.atv; echo $D | {tsdb} --records - users.dov"),
            "{\"_uuid\":\"$D\",\"n\":1}\n",
        );
    }
    sandbox.says(0, "tsdb", &["Usage:", ".ord.ptv"]);
    sandbox.says(
        2,
        "tsdb --query q.qtv users.dov --show -x",
        &["must not start with '-'"],
    );
    sandbox.says(2, "tsdb --relat users.dov", &["did you mean '--relate'?"]);
}

#[test]
fn a_failed_search_writes_no_show_file() {
    let sandbox = Sandbox::with_users();
    sandbox.write("f.ftv", "bigger\tage\t1\n");
    sandbox.refuses(
        "tsdb --filter f.ftv users.dov --show out.dtv",
        &["f.ftv:1: unknown operator 'bigger'"],
    );
    sandbox.assert_missing("out.dtv");
}

#[test]
fn a_query_rewrites_nothing_that_is_current() {
    let sandbox = Sandbox::repo();
    sandbox.write("../f.ftv", "has\tage\n");
    let files = sandbox.ok("tsdb --filter ../f.ftv users.dov; ls -i users.dov *.?tv");
    sandbox.prints("tsdb --filter ../f.ftv users.dov; ls -i users.dov *.?tv", &files);
    sandbox.assert_clean();
}

#[test]
fn a_short_patch_after_a_long_one_wins() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git tsdb set users.dov $A city=Llanfairpwllgwyngyll; git tsdb set users.dov $A city=Å");
    assert_has(&sandbox.users(), &["$A\tage=30\tcity=Å\t"]);
}

#[test]
fn an_upsert_after_a_deletion_brings_the_record_back() {
    let sandbox = Sandbox::with_users();
    sandbox.ok(
        r#"printf -- "-$A\n" | tsdb users.dov -; printf "!$A\tn=1\n" | tsdb users.dov -; tsdb --compact users.dov"#,
    );
    assert_has(&sandbox.read("users.dov"), &["$A\tn=1\n"]);
}

#[test]
fn a_write_with_the_same_stamp_as_the_index_is_found() {
    let sandbox = Sandbox::with_users();
    sandbox.write("q.qtv", "city\tOsaka\n");
    sandbox.ok("tsdb --relate users.dov");
    sandbox.write("users.dov", &USERS.replace("Paris", "Osaka"));
    sandbox.prints(
        "git tsdb query users.dov q.qtv; tsdb --query q.qtv users.dov",
        "$B\n$B\n",
    );
}

#[test]
fn a_last_value_keeps_its_trailing_spaces() {
    let sandbox = Sandbox::with_users();
    sandbox.ok("git tsdb set users.dov $A 'name=Al  '; git tsdb compact users.dov");
    assert_has(&sandbox.ok("git tsdb records users.dov $A"), &[r#""name":"Al  "}"#]);
}

#[test]
fn adding_an_existing_id_to_an_unsorted_file_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("users.dov", "$C\tn=3\n$B\tn=2\n$A\tn=1\n\n");
    sandbox.refuses(r#"printf "+$A\tn=9\n" | tsdb users.dov -"#, &["$A already exists"]);
}

#[test]
fn a_multi_byte_character_in_an_id_is_an_error() {
    Sandbox::with_users().refuses(
        r"printf '+NGk26cHcv0東\tn=1\n' | tsdb users.dov -",
        &["stdin:1: 'NGk26cHcv0東' is not an id"],
    );
}

#[test]
fn compacting_a_missing_file_creates_it_as_tsdb_does() {
    let sandbox = Sandbox::new();
    sandbox.says(0, "tsdb --compact new.dov", &["Compacted: new.dov"]);
    sandbox.prints("sed -E 's/[0-9]{14}/stamp/' new.dov", "\n# stamp\n");
    sandbox.refuses("git tsdb compact missing.dov", &["cannot read missing.dov"]);
}
