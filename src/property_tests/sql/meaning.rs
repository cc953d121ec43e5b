//! What a value means, for every kind of column: the plain form of a statement must agree with a model that is written
//! down here, and every longer way to the value must agree with the plain form.

use fastrand::Rng;

use super::{pick, rows_of, ways};
use crate::property_tests::parsed;
use crate::sql::SqlTable;

/// Each column, and the texts of its cells.
const COLUMNS: [(&str, &[&str]); 7] = [
    ("active", &["true", "false", "TRUE"]),
    ("age", &["0", "1", "30", "9", "-4"]),
    ("mixed", &["30", "30.0", "n/a", "true", "007", "1", "2019-05-01"]),
    ("price", &["5.00", "12.50", "0.00", "1e-05", ".5", "5"]),
    ("ver", &["3.1", "3.10", "3.9", "3", "3.0"]),
    ("word", &["ada", "Bo", "2020-01-01"]),
    ("zip", &["01234", "1234", "90210", "00501"]),
];

const NUMBERS: [&str; 8] = ["0", "1", "3.1", "3.10", "5", "30", "1234", "2000"];

type Row = Vec<Option<&'static str>>;

fn random_rows(random: &mut Rng) -> Vec<Row> {
    // With few values in a column, the compiler leaves out more conversions.
    let variety = pick(random, &[1, 2, 9, 9]);
    let mut cell = |texts: &[&'static str], may_lack: bool| {
        let text = pick(random, &texts[..texts.len().min(variety)]);
        (!may_lack || random.u8(..6) > 0).then_some(text)
    };
    (0..14)
        .map(|number| {
            COLUMNS
                .iter()
                .map(|(name, texts)| cell(texts, number > 0 && *name != "word"))
                .collect()
        })
        .collect()
}

fn id(number: usize) -> String {
    format!("NGk26cHcv{number:03}")
}

fn table_of(rows: &[Row]) -> SqlTable {
    let mut text = String::new();
    for (number, row) in rows.iter().enumerate() {
        let fields = COLUMNS
            .iter()
            .zip(row)
            .filter_map(|((name, _), cell)| Some(format!("\t{name}={}", (*cell)?)));
        text += &format!("{}{}\n", id(number), String::from_iter(fields));
    }
    SqlTable::new(parsed(text.into_bytes()), None)
}

fn as_number(text: &str) -> Option<f64> {
    let is_code = text.len() > 1 && text.starts_with('0') && !text.starts_with("0.");
    text.parse().ok().filter(|_| !is_code)
}

fn as_truth(text: &str) -> Option<f64> {
    text.to_lowercase().parse::<bool>().ok().map(f64::from)
}

/// The id of each row with a cell at `place` that passes `test`.
fn ids_where(rows: &[Row], place: usize, test: impl Fn(&str) -> bool) -> Vec<Vec<String>> {
    let passing = (0..rows.len()).filter(|&number| rows[number][place].is_some_and(&test));
    passing.map(|number| vec![id(number)]).collect()
}

type CellTest = Box<dyn Fn(&str) -> bool>;

/// A condition on `§`, and what it asks of a cell.
fn condition(random: &mut Rng, texts: &[&'static str]) -> (String, CellTest) {
    let (text, typed) = (pick(random, texts), pick(random, &NUMBERS));
    let number: f64 = typed.parse().unwrap();
    let equals_number = move |cell: &str| as_number(cell).or(as_truth(cell)) == Some(number);
    let in_order = |cell: &str| cell.parse::<f64>().ok().or(as_truth(cell));
    match random.u8(..10) {
        0 => (format!("§ = '{text}'"), Box::new(move |cell| cell == text)),
        1 => (
            format!("§ = {}", ways::value(random, &format!("'{text}'"))),
            Box::new(move |cell| cell == text),
        ),
        2 => (format!("§ = {typed}"), Box::new(equals_number)),
        3 => (
            format!("§ in ({typed}, '{text}')"),
            Box::new(move |cell| cell == text || equals_number(cell)),
        ),
        4 => (
            format!("§ not in (select '{text}')"),
            Box::new(move |cell| cell != text),
        ),
        5 => (
            format!("§ < {typed}"),
            Box::new(move |cell| in_order(cell).is_some_and(|own| own < number)),
        ),
        6 => (
            format!("§ between 1 and {typed}"),
            Box::new(move |cell| in_order(cell).is_some_and(|own| (1.0..=number).contains(&own))),
        ),
        // Of any other text, SQLite takes the first digits.
        7 => (
            "§".into(),
            Box::new(move |cell| in_order(cell).map_or(cell.starts_with('2'), |own| own != 0.0)),
        ),
        8 => (format!("trim(§) = '{text}'"), Box::new(move |cell| cell == text)),
        _ => (
            format!("§ || '' like '%0' and length(§) = {}", text.len()),
            Box::new(move |cell| cell.ends_with('0') && cell.len() == text.len()),
        ),
    }
}

fn column_names() -> Vec<&'static str> {
    [&["_uuid"][..], &COLUMNS.map(|(name, _)| name)].concat()
}

#[test]
fn a_condition_finds_the_rows_of_the_model_by_every_way() {
    let mut found_count = 0;
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let rows = random_rows(&mut random);
        for _ in 0..30 {
            let place = random.usize(..COLUMNS.len());
            let (name, texts) = COLUMNS[place];
            let (condition, test) = condition(&mut random, texts);
            let expected = ids_where(&rows, place, test);
            found_count += expected.len();
            let source = ways::table(&mut random, "t", &column_names());
            let value = ways::value(&mut random, name);
            for statement in [
                format!("select _uuid from t where {} order by 1", condition.replace('§', name)),
                format!(
                    "select _uuid from {source} where {} order by 1",
                    condition.replace('§', &value)
                ),
            ] {
                assert_eq!(
                    rows_of(&statement, |_| table_of(&rows)),
                    expected,
                    "seed {seed}: {statement}"
                );
            }
        }
    }
    assert!(found_count > 1000);
}

/// Statements about the columns `§` and `¶` of `<a>` and `<b>`. None depends on which spelling stands for a group.
const STATEMENTS: [&str; 12] = [
    "select §, trim(§), § || '', upper(§), substr(§, 2), length(§), typeof(§) from <a> order by _uuid",
    "select _uuid from <a> order by § desc, _uuid",
    "select sum(§), avg(§), count(§), total(§ * 2) from <a>",
    "select min(§) + 0, max(§) + 0 from <a>",
    "select group_concat(§, ' ' order by _uuid), json_group_array(§ order by _uuid) from <a>",
    "select min(_uuid), count(*) from <a> group by § order by 1",
    "select count(distinct §), (select count(*) from (select distinct § from <a>)) from <a>",
    "select count(*) from (select § from <a> except select ¶ from <b>)",
    "select _uuid, rank() over (order by §), count(*) over (partition by §) from <a> order by 1",
    "select _uuid from <a> where § in (select ¶ from <b>) order by 1",
    "select x._uuid, y._uuid from (select _uuid, § v from <a>) x join (select _uuid, ¶ v from <b>) y using (v) order by 1, 2",
    "select x._uuid, y._uuid from (select _uuid, § v from <a>) x, (select _uuid, ¶ v from <b>) y where x.v < y.v order by 1, 2",
];

#[test]
fn a_statement_gives_the_rows_of_its_plain_form_by_every_way() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let rows = random_rows(&mut random);
        for template in STATEMENTS {
            let [one, other] = [0, 1].map(|_| pick(&mut random, &COLUMNS).0);
            let plain = template
                .replace('§', one)
                .replace('¶', other)
                .replace("<a>", "t")
                .replace("<b>", "t");
            let mut longer = template
                .replace('§', &ways::value(&mut random, one))
                .replace('¶', &ways::value(&mut random, other));
            for source in ["<a>", "<b>"] {
                longer = longer.replace(source, &ways::table(&mut random, "t", &column_names()));
            }
            let [plain_rows, longer_rows] = [&plain, &longer].map(|statement| rows_of(statement, |_| table_of(&rows)));
            assert_eq!(longer_rows, plain_rows, "seed {seed}: {longer}");
        }
    }
}

#[test]
fn a_text_function_sees_any_number_as_it_is_stored() {
    let mut random = Rng::with_seed(1);
    let mut texts = Vec::new();
    for _ in 0..999 {
        let sign = pick(&mut random, &["", "-"]);
        let [whole, fraction] = [0, 1].map(|_| random.u64(..) >> random.u32(20..64));
        texts.push(format!("{sign}{whole}.{}{fraction}", "0".repeat(random.usize(..8))));
    }
    texts[0] = "294.01133484728".into();
    let lines = texts
        .iter()
        .enumerate()
        .map(|(number, text)| format!("{}\tv={text}\n", id(number)));
    let table = SqlTable::new(parsed(String::from_iter(lines).into_bytes()), None);
    let found = rows_of("select v, v || '', trim(v), cast(v as text) from t", |_| table.clone());
    assert_eq!(found, Vec::from_iter(texts.iter().map(|text| vec![text.clone(); 4])));
}

#[test]
fn cells_are_equal_if_their_numbers_are_or_else_their_texts() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let rows = random_rows(&mut random);
        let [one, other] = [0, 1].map(|_| random.usize(..COLUMNS.len()));
        let mut expected = Vec::new();
        for (number, row) in rows.iter().enumerate() {
            let Some(text) = row[one] else { continue };
            let value = |cell: &str| as_number(cell).or(as_truth(cell));
            let is_equal = |cell: &str| cell == text || value(cell).is_some() && value(cell) == value(text);
            expected.extend(
                ids_where(&rows, other, is_equal)
                    .into_iter()
                    .map(|found| vec![id(number), found[0].clone()]),
            );
        }
        let (one, other) = (COLUMNS[one].0, COLUMNS[other].0);
        let statement = format!("select a._uuid, b._uuid from t a join t b on a.{one} = b.{other} order by 1, 2");
        assert_eq!(
            rows_of(&statement, |_| table_of(&rows)),
            expected,
            "seed {seed}: {statement}"
        );
    }
}
