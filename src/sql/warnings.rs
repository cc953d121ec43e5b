//! Says where SQLite's rules may surprise, and nothing can know what is meant.

use std::collections::BTreeMap;

use super::catalog::Catalog;
use super::compile::{Needs, Origin};
use super::kinds::Kinds;
use super::quote;
use super::table::Column;
use crate::schema::Type;
use crate::support::parallel::lock;
use crate::support::show::{excerpt, quoted};

/// Something about a result that its reader should know.
pub struct Warning {
    pub message: String,
    pub hint: String,
}

/// What a statement does with the cells of a column, by whatever way they reach it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    /// They are sorted, or compared for order.
    Ordered,
    /// They are sorted where no view can be applied.
    OrderedAsStored,
    Calculated,
    TakenAsTruth,
    /// A spelled number among them equals any other spelling of its value.
    EquatedAsNumber,
    /// They are given to `typeof`.
    TypeAsked,
}

/// How a column can surprise. Of several, the first is reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Surprise {
    TextAmongNumbers,
    TextAsNumber,
    HugeNumbers,
    NumbersOutOfOrder,
    TextAsTruth,
    StringAsNumber,
}

fn surprise(column: &Column, how: Use) -> Option<Surprise> {
    let kinds = column.kinds;
    let has_numbers = kinds.has(Kinds::NUMBER.and(Kinds::HUGE));
    let has_words = kinds.has(Kinds::WORD.and(Kinds::ARRAY));
    match how {
        Use::TypeAsked => None,
        Use::EquatedAsNumber if column.declared == Some(Type::String) && kinds.has(Kinds::SPELLED) => {
            Some(Surprise::StringAsNumber)
        }
        Use::EquatedAsNumber => None,
        Use::TakenAsTruth if has_words && has_numbers => Some(Surprise::TextAmongNumbers),
        Use::TakenAsTruth if has_words => Some(Surprise::TextAsTruth),
        Use::TakenAsTruth => None,
        _ if has_numbers && kinds.has(Kinds::NO_DIGITS) => Some(Surprise::TextAmongNumbers),
        Use::Calculated if has_words => Some(Surprise::TextAsNumber),
        _ if kinds.has(Kinds::HUGE) => Some(Surprise::HugeNumbers),
        Use::OrderedAsStored if kinds.has(Kinds::SPELLED.and(Kinds::CODE)) => Some(Surprise::NumbersOutOfOrder),
        Use::Ordered | Use::OrderedAsStored | Use::Calculated => None,
    }
}

/// One warning for each column that may surprise where the statement uses it. The statement must have run.
pub(super) fn warnings(catalog: &Catalog, needs: &Needs) -> Vec<Warning> {
    let mut surprises: BTreeMap<String, Surprise> = BTreeMap::new();
    for &(origin, how) in &needs.uses {
        // Whoever asks for the type of a value knows that there are several.
        if needs.uses.contains(&(origin, Use::TypeAsked)) {
            continue;
        }
        for column in catalog.columns_at(origin) {
            if let Some(found) = surprise(&column, how) {
                let known = surprises.entry(column.name).or_insert(found);
                *known = found.min(*known);
            }
        }
    }
    let mut warnings = Vec::from_iter(surprises.into_iter().map(|(name, surprise)| surprise.warning(&name)));
    warnings.extend(merged_spellings(catalog, needs));
    warnings
}

/// The warning that a `distinct`, a `group by` or a `union` has taken two spellings for one value, if one has.
fn merged_spellings(catalog: &Catalog, needs: &Needs) -> Option<Warning> {
    let (pair, values) = needs
        .spellings
        .iter()
        .find_map(|(spellings, values)| Some((lock(spellings).merged.clone()?, values)))?;
    let mut columns = values
        .origins
        .iter()
        .flat_map(|&origin: &Origin| catalog.columns_at(origin));
    let column = columns.find(|column| column.kinds.has(Kinds::BLOB))?;
    let [one, other] = pair.map(quoted);
    Some(Warning {
        message: format!(
            "the column {} has both {one} and {other}, which are one number to SQL, so the result may have either",
            quoted(&column.name)
        ),
        hint: format!("to keep them apart, make it text: {} || ''", in_sql(&column.name)),
    })
}

fn in_sql(name: &str) -> String {
    excerpt(quote(name).as_bytes())
}

impl Surprise {
    fn warning(self, name: &str) -> Warning {
        let column = quoted(name);
        let in_sql = in_sql(name);
        let (message, hint) = match self {
            Self::TextAmongNumbers => (
                format!(
                    "the column {column} has text among its numbers, which counts as greater than every number, and as 0 in a sum"
                ),
                format!("to leave that text out, add: where typeof({in_sql}) <> 'text'"),
            ),
            Self::TextAsNumber => (
                format!("the column {column} has text, of which arithmetic takes the first digits, or else 0"),
                format!("if that is what you mean, write: cast({in_sql} as real)"),
            ),
            Self::HugeNumbers => (
                format!(
                    "the column {column} has numbers past 64 bits, of which only the first 16 digits count in an order or a sum"
                ),
                "they are equal only if all digits are; `git tsdb filter` orders them exactly too".into(),
            ),
            Self::NumbersOutOfOrder => (
                format!(
                    "the column {column} has numbers such as 007 or 1.10, which a recursive query sorts after all others"
                ),
                format!("select {in_sql} + 0 too, and order by that"),
            ),
            Self::TextAsTruth => (
                format!("the column {column} has words, which count as false"),
                format!("compare it with the word that you mean, as in: {in_sql} = 'yes'"),
            ),
            Self::StringAsNumber => (
                format!(
                    "the column {column} is a string in its schema, but is compared as a number, so 3.1 equals 3.10"
                ),
                format!("to compare its text, put the other side in quotes, or write: {in_sql} || ''"),
            ),
        };
        Warning { message, hint }
    }
}
