//! Random statements must give the same rows through our virtual tables as through ordinary SQLite tables.
//!
//! In the ordinary tables each value has the type that it is meant to have, and no column converts anything. `t` and `u`
//! are two versions of a table, in which the same column may hold other kinds of value.

use fastrand::Rng;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::{pick, rows_of, ways};
use crate::model::decimal::are_equal_numbers;
use crate::property_tests::{Cell, ModelRecord, ModelTable, compact, parsed};
use crate::schema::Schema;
use crate::sql;

const SEEDS: u64 = 24;
const STATEMENTS_PER_SEED: usize = 80;
const MOST_RECORDS: usize = 30;

const SCHEMA: &str = "[fields.age]\ntype = 'integer'\n[fields.zip]\ntype = 'string'\n[fields.unused]\n";

/// A field, and the values that it takes.
struct Column {
    name: &'static str,
    /// A number has `#` before it.
    values: &'static [&'static str],
}

impl Column {
    const fn new(name: &'static str, values: &'static [&'static str]) -> Self {
        Self { name, values }
    }
}

/// In key order, which is the order of `select *`.
const COLUMNS: [Column; 9] = [
    Column::new("age", &["#0", "#7", "#30", "#-4", "#100"]),
    Column::new("code", &["#7", "#30", "007", "0100", "+30", "7e0"]),
    Column::new(
        "link",
        &["NGk26cHcv001", "NGk26cHcv002", "NGk26cHcv011", "ngk26chcv002", "nobody"],
    ),
    Column::new(
        "long",
        &["#7", "123456789012345678901234567890", "123456789012345678901234567891"],
    ),
    Column::new("mixed", &["#30", "#1.10", "n/a", "", "#.05", "#1e-05"]),
    Column::new(
        "size",
        &[
            "#7",
            "#-1.5",
            "#-20",
            "#0.25",
            "#30",
            "#9007199254740992",
            "#9007199254740993",
        ],
    ),
    Column::new("tags", &["[]", r#"["ada"]"#, r#"["ada","7"]"#, r#"["a\"b","東"]"#]),
    Column::new(
        "word",
        &[
            "ada",
            "Ada",
            "",
            "a=b\tc\\",
            "東京",
            "ada ",
            "longer than a prefix: c",
            "longer than a prefix: b",
            "longer than a prefix: a",
        ],
    ),
    Column::new("zip", &["#7", "#30", "#100", "#90210"]),
];

/// The columns whose digits are ordered as numbers even where they are text, which an ordinary table can't do.
const REORDERED: [&str; 2] = ["code", "long"];

fn id(number: usize) -> String {
    format!("NGk26cHcv{number:03}")
}

/// Creates an ordinary table of random rows, and gives the same rows as records.
fn create_table(random: &mut Rng, oracle: &Connection, name: &str) -> ModelTable {
    let columns = COLUMNS.map(|column| column.name).join(", ");
    let create = format!("create table {name}(_uuid primary key, {columns}, unused)");
    oracle.execute_batch(&create).unwrap();
    // Several records only share a stretch of our sort if they are short, so some tables have few fields.
    let missing_in_eight = pick(random, &[2, 2, 8]);
    // Some tables have only the first values of each column, which are numbers if any are.
    let variety = pick(random, &[2, 9, 9]);
    let mut table = ModelTable::new();
    for number in 0..random.usize(2..MOST_RECORDS) {
        let mut row = ModelRecord::new();
        let mut literals = vec![quoted(&id(number))];
        for column in &COLUMNS {
            // The first record has every field.
            let value = pick(
                random,
                &column.values[..if number == 0 {
                    1
                } else {
                    column.values.len().min(variety)
                }],
            );
            if number > 0 && column.name != "word" && random.u8(..8) < missing_in_eight {
                literals.push("null".into());
                continue;
            }
            let cell = match serde_json::from_str(value) {
                Ok(elements) => Cell::List(elements),
                Err(_) => Cell::Text(value.trim_start_matches('#').into()),
            };
            row.insert(column.name.into(), cell);
            literals.push(typed(value));
        }
        oracle
            .execute_batch(&format!("insert into {name} values({}, null)", literals.join(", ")))
            .unwrap();
        table.insert(id(number), row);
    }
    table
}

fn quoted(text: &str) -> String {
    format!("'{text}'")
}

/// One of a column's values as a literal of its own type.
fn typed(value: &str) -> String {
    value.strip_prefix('#').map_or_else(|| quoted(value), String::from)
}

fn ordered_column_name(random: &mut Rng) -> &'static str {
    std::iter::repeat_with(|| column_name(random))
        .find(|name| !REORDERED.contains(name))
        .unwrap()
}

fn column_name(random: &mut Rng) -> &'static str {
    match random.u8(..12) {
        0 | 1 => "_uuid",
        2 => "unused",
        3 | 4 => "word",
        _ => COLUMNS[random.usize(..COLUMNS.len())].name,
    }
}

/// Mostly a value that the column has. A number may be between `«` and `»`, which are quotes only in our statement.
fn literal(random: &mut Rng, name: &str) -> String {
    let values = match COLUMNS.iter().find(|column| column.name == name) {
        _ if random.u8(..5) == 0 => COLUMNS[random.usize(..COLUMNS.len())].values,
        Some(column) => column.values,
        None => &["NGk26cHcv000", "NGk26cHcv001", "ngk26chcv001", "NGk26cHcv999"],
    };
    let value = pick(random, values);
    match value.strip_prefix('#') {
        Some(number) if random.bool() => format!("«{number}»"),
        _ => typed(value),
    }
}

/// A condition on the table that is called `a`.
fn condition(random: &mut Rng) -> String {
    let name = column_name(random);
    let value = literal(random, name);
    match random.u8(..12) {
        0 => format!("({} and {})", condition(random), condition(random)),
        1 => format!("({} or {})", condition(random), condition(random)),
        2 => format!("a.{name} {} null", pick(random, &["is", "is not"])),
        3 => format!("a.{name} in ({value}, {})", literal(random, name)),
        4 => format!("a.{name} = {value} collate {}", pick(random, &["nocase", "rtrim"])),
        5 => format!("a.{name} like '%a%'"),
        6 | 7 => {
            let column = &COLUMNS[pick(random, &[0, 2, 4, 5, 7, 8])];
            let bound = typed(pick(random, column.values));
            format!("a.{} {} {bound}", column.name, pick(random, &["<", "<=", ">", ">="]))
        }
        8 => format!(
            "case a.{name} when {value} then 1 else a.{name} <> {} end",
            literal(random, name)
        ),
        _ => format!("a.{name} {} {value}", pick(random, &["=", "=", "is"])),
    }
}

/// An equality between the tables that are called `a` and `b`.
fn join_condition(random: &mut Rng) -> String {
    let left = column_name(random);
    let right = if random.bool() { left } else { column_name(random) };
    match random.u8(..10) {
        0 => "a.link = b._uuid".into(),
        1 => format!("a.{left} is b.{right}"),
        2 => format!("a.{left} = b.{right} collate {}", pick(random, &["nocase", "rtrim"])),
        3 => format!("a.word = b.word collate {}", pick(random, &["nocase", "rtrim"])),
        4 => "a.link = b._uuid collate nocase".into(),
        5 => format!("a.{left} = b.{right} and {}", join_condition(random)),
        _ => format!("a.{left} = b.{right}"),
    }
}

/// A statement whose rows don't depend on the plan. If it has an `order by`, that starts with its first column.
fn statement(random: &mut Rng) -> String {
    let name = ordered_column_name(random);
    let second = ordered_column_name(random);
    let other = column_name(random);
    let partner = if random.bool() { other } else { column_name(random) };
    let filter = if random.bool() {
        format!("where {}", condition(random))
    } else {
        String::new()
    };
    let direction = pick(random, &["", "", "desc", "nulls last"]);
    let limit = format!("limit {} offset {}", random.u8(..12), random.u8(..3));
    match random.u8(..17) {
        12 => format!(
            "select {name}, {second} from t a {filter} order by 1 {direction}, 2 {} {limit}",
            pick(random, &["", "desc"])
        ),
        13 => format!(
            "select {other} from t a {filter} {} select {partner} from u",
            pick(random, &["except", "intersect", "union"])
        ),
        14 => format!(
            "select _uuid from t where {other} {} (select {partner} from u)",
            pick(random, &["in", "not in"])
        ),
        15 => format!(
            "with both as materialized (select {other} v from t union all select {partner} from u) select v, count(*) from both group by v"
        ),
        16 => format!("select count(distinct {other}), count({other}) from t a {filter}"),
        0 => format!(
            "select a._uuid, {} from t a where {}",
            COLUMNS.map(|one| one.name).join(", "),
            condition(random)
        ),
        1 => format!("select {name}, typeof({name}), {other} from t a {filter} order by 1 {direction}"),
        2 => format!("select {name} from t a {filter} order by 1 {direction} {limit}"),
        3 => format!("select {name}, _uuid from t a {filter} order by 1 {direction}, 2 {limit}"),
        4 => format!("select {name}, count(*), min({other}), sum(age) from t a {filter} group by 1"),
        5 => format!("select distinct {name}, {other} from t a {filter}"),
        6 => format!("select a._uuid, tag.value from t a, json_each(a.tags) tag {filter}"),
        7 => format!(
            "select _uuid from t a where exists (select 1 from u b where {})",
            join_condition(random)
        ),
        _ => {
            let join = pick(random, &["join u", "left join u", "join t"]);
            format!(
                "select a._uuid, b._uuid, b.{other} from t a {join} b on {} {filter}",
                join_condition(random)
            )
        }
    }
}

/// A number is spelled as the tables spell it.
fn shown(text: &str) -> String {
    let mut numbers = COLUMNS
        .iter()
        .flat_map(|column| column.values)
        .filter_map(|value| value.strip_prefix('#'));
    match numbers.find(|number| are_equal_numbers(number.as_bytes(), text.as_bytes())) {
        Some(as_stored) => as_stored.into(),
        None => text.into(),
    }
}

fn value_text(value: ValueRef) -> String {
    match value {
        ValueRef::Null => "NULL".into(),
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => number.to_string(),
        ValueRef::Text(text) | ValueRef::Blob(text) => String::from_utf8_lossy(text).into(),
    }
}

/// The texts in the rows that `statement` gives on ordinary tables.
pub(super) fn rows_in_sqlite(oracle: &Connection, statement: &str) -> Vec<Vec<String>> {
    let mut prepared = oracle
        .prepare(statement)
        .unwrap_or_else(|error| panic!("{statement}: {error}"));
    let width = prepared.column_count();
    let mut rows = prepared.query([]).unwrap();
    let mut found = Vec::new();
    while let Some(row) = rows.next().unwrap() {
        found.push(
            (0..width)
                .map(|column| value_text(row.get_ref(column).unwrap()))
                .collect(),
        );
    }
    found
}

fn oracle_rows(oracle: &Connection, statement: &str) -> Vec<Vec<String>> {
    let mut rows = rows_in_sqlite(oracle, statement);
    for text in rows.iter_mut().flatten() {
        *text = shown(text);
    }
    rows
}

fn first_column(rows: &[Vec<String>]) -> Vec<&String> {
    rows.iter().map(|row| &row[0]).collect()
}

#[test]
fn random_statements_give_the_rows_that_sqlite_gives() {
    let schema = Schema::parse("model.schema.toml", SCHEMA.as_bytes()).unwrap();
    let other_schema = Schema::parse("other.schema.toml", b"[fields.unused]").unwrap();
    let mut with_rows = 0;
    for seed in 0..SEEDS {
        let mut random = Rng::with_seed(seed);
        let oracle = Connection::open_in_memory().unwrap();
        let t = parsed(compact(&create_table(&mut random, &oracle, "t")));
        let u = parsed(compact(&create_table(&mut random, &oracle, "u")));
        for _ in 0..STATEMENTS_PER_SEED {
            let mut statement = statement(&mut random);
            let is_ordered = statement.contains("order by");
            // Half of the statements reach their columns by a longer way.
            if random.bool() {
                let names = [&["_uuid", "unused"][..], &COLUMNS.map(|column| column.name)].concat();
                statement = statement.replace("from t a", &format!("from {} a", ways::table(&mut random, "t", &names)));
            }
            let mut expected = oracle_rows(&oracle, &statement.replace(['«', '»'], ""));
            let statement = statement.replace(['«', '»'], "'");
            let mut found = rows_of(&statement, |name| {
                let records = if name == "t" { &t } else { &u };
                sql::SqlTable::new(
                    records.clone(),
                    if name == "t" {
                        Some(&schema)
                    } else {
                        Some(&other_schema)
                    },
                )
            });
            if is_ordered {
                assert_eq!(
                    first_column(&found),
                    first_column(&expected),
                    "seed {seed}: {statement}"
                );
            }
            expected.sort();
            found.sort();
            assert_eq!(found, expected, "seed {seed}: {statement}");
            with_rows += usize::from(!found.is_empty());
        }
    }
    assert!(
        2 * with_rows > SEEDS as usize * STATEMENTS_PER_SEED,
        "most statements should find something"
    );
}
