//! Each part of SQL's grammar, and each rule for finding a name, must come through the compiler as SQLite means it.
//! The values are plain ones, so the statements must give just what they give on ordinary tables.

use rusqlite::Connection;

use super::rows_of;
use crate::property_tests::parsed;
use crate::sql::SqlTable;

const TABLES: [(&str, &str); 2] = [
    ("t", "a=1 b=x k=1;a=2 b=Y k=2;a=2 b=y;a=5 b=z k=4"),
    ("u", "c=10 k=1;c=20 k=1;c=30 k=3;c=2 k=4"),
];

const STATEMENTS: &str = r#"
select * from t join u using (k) order by a, c
select * from t left join u using (k) order by a, b, c
select k, * from t right join u using (k) order by c
select k, t.k, u.k from t full join u using (k) order by 1, 2, 3
select * from (select a, k from t) natural join (select k, c from u) order by c
select t.*, u.c from t, u where t.k = u.k order by c
select x.a, v.c from t x left join (u join u v on u.c = v.c) on x.k = u.k order by 1, 2
select a, j.c from t join (u) j on j.k = t.k order by 2
select a as k from t where k = 4
select -a as a from t order by a
select -a as a from t order by a + 0
select a + 1 as n, count(*) from t where n > 2 group by n having n < 9 order by n desc
select 5 as n, count(*) from t group by n
select 5, b from t group by 1, 2 order by 1, 2
select a from t where exists (select 1 from u where c = a) order by 1
select a, (select count(*) from u where u.k = t.k) from t order by 1, 2
select a, (select a from (select c a from u order by 1 limit 1)) from t order by 1
select a from t where k in (select k from u t where t.c > 10)
select "count(*)", "a  +  1" from (select count(*), a  +  1 from t where a = 5)
select "a:1" from (select a, k as a from t) order by 1
with t as (select c a from u) select a from t order by 1
with first as (select n from second), second(n) as (values (1), (2)), unused as (select * from nowhere) select * from first
with w as (select 1 n) select (with w as (select 2 n) select n from w), n from w
with recursive n(i) as (values (1) union all select i + 1 from n where i < 4) select group_concat(i) from n
with recursive n(i) as (select 1 union select (i * 2) % 7 from n order by 1 desc limit 9) select * from n
with w as (select k from u) select a from t where k in w order by 1
select a from t union select c from u order by a desc limit 3 offset 1
select b, a from t union all select 'k', c from u order by c, b collate nocase
select t.a + 1 from t except select 2 order by t.a + 1
select k from t intersect select k from u union all values (1) union all select 0 order by 1
select distinct b collate nocase from t where b <> 'y' order by 1
select count(distinct n), max(n) from (select b collate nocase n from t)
select a from t where (a, b) = (2, 'y') or (a, k) in (select 5, 4) or (a, b) < (1, 'y') order by 1
select a from t where (a, k) in (values (1, 1), (2, 2)) and (a, k) <> (select 2, 2)
select a from t where k is null or k notnull and a not between 2 and 4 order by 1
select a is not distinct from k, a is true, k is not false, not a, -a, ~a, a << 2 | 1 & 3, a % 2 from t order by a, b
select 1 - (2 - 3), 2 * (3 + 4), - -1, -9223372036854775808, 0x10, 1e3, 7 / 2, 7 / 2.0, 'it''s', hex(x'0aff'), true
select case a when 1 then 'one' when 2 then 'two' end, case when a > 1 then a else -1 end from t order by a
select b like 'Y', b not glob '[xy]', '5%' like '5!%' escape '!', a in (), a not in (1, null) from t order by a, b
select cast(a as text) || 'x', cast('12x' as integer), cast(a as decimal(5, 2)), typeof(cast(a as real)) from t order by 1
select sum(a) filter (where k), group_concat(b, '' order by a desc, b), count(*), min(a), max(1, 2, 3) from t
select b, max(a) from t
select a, sum(a) over w, sum(a) over (w rows between 1 preceding and 1 following exclude current row) from t window w as (order by a, b) order by 1, 2
select ntile(2) over (order by a, b), lead(b, 1, '-') over (order by a, b), count(*) over (order by a range 1 preceding) from t order by a, b
select k from t order by k desc nulls first
select key, value, type, j.json from json_each('{"a":[1],"b":"x"}') j
select json_object('a', a, 'list', json_array(b, json('[1]'))), json_array(a) ->> 0, json_array(b) -> '$[0]' from t order by 1
select [a], `b`, main.t.k from t order by 1, 2 limit 1, 2
select a from t where k in ((select k from u)) order by 1 limit (select c from u order by c limit 1, 1) - 9, max(2, 3) /* open
values (1, 'a'), (2, 'b')
select column2 from (values (1, 'a'), (2, 'b')) where column1 = 2
"#;

/// The records of a table, each with its id and its fields.
fn records(name: &str) -> impl Iterator<Item = (String, &'static str)> {
    let (_, rows) = TABLES.into_iter().find(|(own, _)| *own == name).unwrap();
    rows.split(';')
        .enumerate()
        .map(|(number, row)| (format!("NGk26cHcv00{number}"), row))
}

fn ordinary_tables() -> Connection {
    let connection = Connection::open_in_memory().unwrap();
    connection
        .execute_batch("create table t(_uuid, a, b, k); create table u(_uuid, c, k)")
        .unwrap();
    for (name, _) in TABLES {
        for (id, row) in records(name) {
            let (keys, texts): (Vec<_>, Vec<_>) = row.split(' ').filter_map(|field| field.split_once('=')).unzip();
            let literal = |text: &&str| {
                text.parse::<i64>()
                    .map_or(format!("'{text}'"), |number| number.to_string())
            };
            let (keys, values) = (keys.join(", "), Vec::from_iter(texts.iter().map(literal)).join(", "));
            connection
                .execute_batch(&format!("insert into {name}(_uuid, {keys}) values ('{id}', {values})"))
                .unwrap();
        }
    }
    connection
}

fn open(name: &str) -> SqlTable {
    let lines = records(name).map(|(id, row)| format!("{id}\t{}\n", row.replace(' ', "\t")));
    SqlTable::new(parsed(String::from_iter(lines).into_bytes()), None)
}

#[test]
fn every_part_of_the_grammar_means_what_it_means_to_sqlite() {
    let oracle = ordinary_tables();
    for statement in STATEMENTS.trim().lines() {
        let expected = super::oracle::rows_in_sqlite(&oracle, statement);
        assert!(!expected.is_empty(), "{statement}");
        assert_eq!(rows_of(statement, open), expected, "{statement}");
    }
}
