//! Ways by which a statement can reach a value, none of which may change what the value means.

use fastrand::Rng;

use super::pick;

/// An expression that gives the value of the expression `value`.
pub fn value(random: &mut Rng, value: &str) -> String {
    let way = pick(
        random,
        &[
            "§",
            "(§)",
            "+§",
            "coalesce(§, null)",
            "coalesce(null, §, 0 / 0)",
            "ifnull(§, §)",
            "iif(1, §, 'other')",
            "iif(0, 5, §)",
            "case when 1 then § else '1.10' end",
            "case 1 when 2 then 0.5 else § end",
            "nullif(§, 'none of them')",
            "(select §)",
            "(select renamed from (select § as renamed))",
            "(with one(v) as (select §) select v from one)",
            "(select max(v) from (select § v))",
            "min(§, §)",
        ],
    );
    way.replace('§', value)
}

/// Like [`value`], for where a window function may stand. Each row of the table `t` is a window of its own.
fn value_in_result(random: &mut Rng, column: &str) -> String {
    let way = pick(
        random,
        &[
            "first_value(§) over (partition by _uuid)",
            "max(§) over (order by _uuid rows current row)",
            "lag(§, 0) over (order by _uuid)",
            "§",
            "§",
            "§",
        ],
    );
    way.replace('§', &value(random, column))
}

/// A source for a `from` with the rows of the table `name`, which has these `columns`. One of them is `_uuid`.
pub fn table(random: &mut Rng, name: &str, columns: &[&str]) -> String {
    let all = columns.join(", ");
    let mut values = Vec::new();
    for column in columns {
        values.push(value_in_result(random, column));
    }
    let named = Vec::from_iter(
        values
            .iter()
            .zip(columns)
            .map(|(value, column)| format!("{value} as {column}")),
    );
    let (values, named) = (values.join(", "), named.join(", "));
    match random.u8(..7) {
        0 => format!("(select * from {name})"),
        1 => format!("(select {named} from {name})"),
        2 => format!("(with w({all}) as (select {values} from {name}) select * from w)"),
        3 => format!("(with w as materialized (select {named} from {name}) select w.* from w)"),
        4 => format!("(select {named} from {name} union all select {all} from {name} where 0)"),
        5 => format!(
            "(with recursive w({all}, n) as (select {values}, 0 from {name} union all select {all}, 1 from w where n = 0) select {all} from w where n = 1)"
        ),
        // Each column has the name of another on the way.
        _ => {
            let shifted = [&columns[1..], &columns[..1]].concat().join(", ");
            format!(
                "(with x({shifted}) as (select {all} from {name}), y({all}) as (select {shifted} from x) select * from y)"
            )
        }
    }
}
