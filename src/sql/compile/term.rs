//! An expression that has been compiled: its SQL, and what is known about its values.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use rusqlite::types::ValueRef;

use crate::sql::kinds::Kinds;
use crate::sql::quote;
use crate::sql::value::cell;
use crate::sql::view::View;

/// A column that users' values come from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sql) enum Origin {
    /// The number of a table in the catalog, and the place of the column in it.
    Table(usize, usize),
    /// This column of `tsdb_diff` or `tsdb_log`.
    History(&'static str),
}

/// What is known about the values of an expression before the statement runs. It may have more than really occur.
#[derive(Clone, Default, PartialEq)]
pub(in crate::sql) struct Values {
    pub kinds: Kinds,
    /// The columns whose cells it passes on unchanged.
    pub origins: BTreeSet<Origin>,
    /// Whether some are data and not strings that the statement has made. Only data sorts its digits as numbers.
    pub has_data: bool,
    /// The collation that it was given, which SQLite forgets when a function is applied.
    pub collation: Option<String>,
}

impl Values {
    /// Values that the statement makes.
    pub fn made(kinds: Kinds) -> Self {
        Self {
            kinds,
            ..Self::default()
        }
    }

    /// Values that it finds, in no column that could be named.
    pub fn found(kinds: Kinds) -> Self {
        Self {
            kinds,
            has_data: true,
            ..Self::default()
        }
    }

    /// The cells of a column.
    pub fn of_column(origin: Origin, kinds: Kinds) -> Self {
        Self {
            origins: [origin].into(),
            ..Self::found(kinds)
        }
    }

    /// Any of the values of `all`.
    pub fn any_of<'v>(all: impl IntoIterator<Item = &'v Self>) -> Self {
        let mut union = Self::default();
        for one in all {
            union.kinds += one.kinds;
            union.origins.extend(&one.origins);
            union.has_data |= one.has_data;
        }
        union
    }

    /// The view in which they are sorted. Strings that the statement has made sort as text, as in any SQL.
    pub fn order_view(&self) -> View {
        if self.has_data || self.kinds.has(Kinds::NUMBER) {
            View::Order
        } else {
            View::Typed
        }
    }
}

/// The extra columns of one source in a `from`. Each *twin* is a view of another column, and unlike a function of that
/// column it can be looked up, filtered and sorted by the source.
pub(super) type Twins = Rc<RefCell<Vec<Twin>>>;

/// See [`Twins`].
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sql) struct Twin {
    /// The place of the other column in its source.
    pub place: usize,
    pub view: View,
}

impl Twin {
    /// Its name. No field has it, because the name of a column never holds a control character.
    pub fn name(self) -> String {
        format!("{}\x1f{}", self.view.function(), self.place)
    }
}

/// What sort of expression a term is, where that allows better SQL.
#[derive(Clone, Default)]
pub(super) enum Shape {
    #[default]
    Other,
    /// A string in the statement, without its quotes.
    String(String),
    /// A number in the statement, as it was typed.
    Number(String),
    /// A column of a source that can have twins.
    Column {
        source: String,
        place: usize,
        twins: Twins,
        /// A twin makes SQLite copy the source, which only pays in a join.
        is_costly: bool,
    },
}

/// A compiled expression.
#[derive(Clone, Default)]
pub(super) struct Term {
    /// It is one operand, wherever it is put.
    pub sql: String,
    pub values: Values,
    pub shape: Shape,
}

impl Term {
    pub fn new(sql: String, values: Values) -> Self {
        Self {
            sql,
            values,
            shape: Shape::Other,
        }
    }

    /// An expression that gives a number.
    pub fn computed(sql: String) -> Self {
        Self::new(sql, Values::made(Kinds::COMPUTED))
    }

    /// A string, as if it had been typed in quotes.
    pub fn string(text: &str) -> Self {
        Self {
            sql: format!("'{}'", text.replace('\'', "''")),
            values: Values::made(Kinds::of_string(text.as_bytes())),
            shape: Shape::String(text.into()),
        }
    }

    /// The SQL of its value in this `view`. Where the view can't change the value, that is the SQL that it has.
    pub fn seen(&self, view: View) -> String {
        self.seen_with(view, false)
    }

    /// Like [`Self::seen`], for a side of an equality by which sources may be joined.
    pub fn seen_in_join(&self, view: View) -> String {
        self.seen_with(view, true)
    }

    fn seen_with(&self, view: View, is_in_join: bool) -> String {
        if !view.changes(self.values.kinds) {
            return self.sql.clone();
        }
        let converted = match &self.shape {
            // The planner makes more of a constant than of a call.
            Shape::String(text) => match view.of(ValueRef::Text(text.as_bytes())) {
                ValueRef::Integer(number) => format!("({number})"),
                ValueRef::Text(_) => self.sql.clone(),
                ValueRef::Blob(bytes) => format!(
                    "X'{}'",
                    String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")))
                ),
                _ => format!("{}({})", view.function(), self.sql),
            },
            Shape::Column {
                source,
                place,
                twins,
                is_costly,
            } if view != View::Text && (is_in_join || !is_costly) => {
                let twin = Twin { place: *place, view };
                if !twins.borrow().contains(&twin) {
                    twins.borrow_mut().push(twin);
                }
                format!("{source}.{}", quote(&twin.name()))
            }
            _ => format!("{}({})", view.function(), self.sql),
        };
        self.collated(converted)
    }

    /// The term with a `collation`, if one is given.
    pub fn with_collation(self, collation: Option<&str>) -> Self {
        let Some(collation) = collation else { return self };
        let values = Values {
            collation: Some(collation.into()),
            ..self.values
        };
        Self {
            sql: format!("({} COLLATE {collation})", self.sql),
            values,
            shape: self.shape,
        }
    }

    /// `sql`, which is a function of this term, with the collation of this term.
    pub fn collated(&self, sql: String) -> String {
        match &self.values.collation {
            Some(collation) => format!("({sql} COLLATE {collation})"),
            None => sql,
        }
    }

    /// A number that is `typed` in the statement. If it `keeps_spelling`, `2.50` is passed on as a cell would be.
    pub fn number(typed: &str, keeps_spelling: bool) -> Self {
        // As a float, a whole number past 64 bits would lose digits, and not equal the cell that has it.
        if Kinds::of_string(typed.as_bytes()) == Kinds::HUGE && !typed.contains(['.', 'e', 'E']) {
            return Self {
                values: Values::found(Kinds::HUGE),
                ..Self::string(typed)
            };
        }
        let (sql, kinds) = if keeps_spelling && matches!(cell(typed.as_bytes()), ValueRef::Blob(_)) {
            (
                format!("(+CAST('{typed}' AS BLOB))"),
                Kinds::SPELLED.and(Kinds::COMPUTED),
            )
        } else {
            (format!("({typed})"), Kinds::COMPUTED)
        };
        Self {
            sql,
            values: Values::made(kinds),
            shape: Shape::Number(typed.into()),
        }
    }

    /// The term as an operator takes it, which doesn't pass it on. A typed number needs no spelling there.
    pub fn into_operand(self) -> Self {
        match &self.shape {
            Shape::Number(typed) => Self::number(typed, false),
            _ => self,
        }
    }

    /// Whether it is a constant that was typed in the statement.
    pub fn is_typed(&self) -> bool {
        matches!(self.shape, Shape::String(_) | Shape::Number(_))
    }
}

/// `items` with commas between them.
pub(super) fn listed(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}
