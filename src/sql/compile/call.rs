//! Calls of functions, with their windows.

use sqlite3_parser::ast::{
    Distinctness, Expr, FrameBound, FrameClause, FrameExclude, FrameMode, FunctionCallOrder, FunctionTail, Name, Over,
    SortedColumn, Window, WindowDef,
};

use super::expression::FROM_JSON;
use super::select::direction_of;
use super::term::{Term, Values, listed};
use super::{Compiler, Result, unquoted};
use crate::sql::functions::{self, COUNT_DISTINCT, RANKED, UNRANKED};
use crate::sql::kinds::Kinds;
use crate::sql::view::View;
use crate::sql::warnings::Use;

/// What a function does with one of its arguments.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It may give it back as it is.
    Passed,
    /// It only counts it.
    Counted,
    Condition,
    Amount,
    /// It takes any value, and a number as a number.
    Value,
    Text,
}

/// The role of the argument at `place` among `count`, in the function called `name`.
fn role_of(name: &str, place: usize, count: usize) -> Role {
    match name {
        "coalesce" | "ifnull" | "min" | "max" | "nullif" => Role::Passed,
        "iif" | "if" if place.is_multiple_of(2) && place + 1 < count => Role::Condition,
        "iif" | "if" => Role::Passed,
        "lag" | "lead" | "nth_value" | "likelihood" if place == 1 => Role::Value,
        "lag" | "lead" | "nth_value" | "first_value" | "last_value" | "likely" | "unlikely" | "likelihood" => {
            Role::Passed
        }
        "count" => Role::Counted,
        "sum" | "total" | "avg" | "abs" | "round" | "sign" => Role::Amount,
        _ if functions::is_math(name) => Role::Amount,
        "typeof" | "quote" | "ntile" => Role::Value,
        // The name of a member is text, and so is a JSON document.
        "json_object" | "json_group_object" if place.is_multiple_of(2) => Role::Text,
        _ if name.starts_with("json") => Role::Value,
        _ => Role::Text,
    }
}

/// The values that the function called `name` gives, if it passes none on.
fn values_of(name: &str) -> Values {
    match name {
        "count" | "sum" | "total" | "avg" | "abs" | "round" | "sign" | "length" | "octet_length" | "instr"
        | "unicode" | "random" | "julianday" | "unixepoch" | "row_number" | "rank" | "dense_rank" | "ntile"
        | "percent_rank" | "cume_dist" | "json_array_length" | "json_valid" | "like" | "glob" | "regexp" => {
            Values::made(Kinds::COMPUTED)
        }
        _ if functions::is_math(name) => Values::made(Kinds::COMPUTED),
        "date" | "time" | "datetime" | "typeof" => Values::made(Kinds::WORD),
        "lower" | "upper" | "trim" | "ltrim" | "rtrim" | "substr" | "substring" | "replace" | "printf" | "format"
        | "strftime" | "hex" | "quote" | "char" | "concat" | "concat_ws" | "group_concat" | "string_agg" => {
            Values::made(Kinds::TEXT)
        }
        _ if name.starts_with("json") => Values::found(FROM_JSON),
        // No function makes a spelled number.
        _ => Values::made(Kinds::TEXT.and(Kinds::COMPUTED)),
    }
}

/// The parts of a call, but for its arguments.
struct Call {
    name: String,
    is_distinct: bool,
    /// What follows the arguments inside the parentheses.
    order: String,
    /// What follows the parentheses.
    tail: String,
}

impl Call {
    fn with(&self, arguments: impl IntoIterator<Item = String>) -> String {
        let Self { name, order, tail, .. } = self;
        let distinct = if self.is_distinct { "DISTINCT " } else { "" };
        format!(
            "({}({distinct}{}{order}){tail})",
            crate::sql::quote(name),
            listed(arguments)
        )
    }
}

impl<'a> Compiler<'a> {
    /// Compiles a call of a function.
    pub(super) fn call(&mut self, expression: &'a Expr<'a>) -> Result<Term> {
        let (name, distinctness, arguments, order, tail) = match expression {
            Expr::FunctionCall {
                name,
                distinctness,
                args,
                order_by,
                filter_over,
            } => (
                name,
                *distinctness,
                args.unwrap_or_default(),
                order_by.as_ref(),
                filter_over,
            ),
            Expr::FunctionCallStar { name, filter_over } => (name, None, &[][..], None, filter_over),
            other => return self.term(other),
        };
        let call = Call {
            name: unquoted(&Name(name.0)).to_ascii_lowercase(),
            is_distinct: distinctness == Some(Distinctness::Distinct),
            order: match order {
                Some(FunctionCallOrder::SortList(order)) => format!(" ORDER BY {}", self.order(order)?),
                None => String::new(),
            },
            tail: self.tail(tail.as_ref())?,
        };
        let mut arguments = self.terms(arguments)?;
        if let (true, Some(first)) = (call.is_distinct, arguments.first_mut()) {
            self.unify(first);
        }
        match (call.name.as_str(), &arguments[..]) {
            ("min" | "max", _) => Ok(self.extreme(&call, &arguments)),
            ("nullif", [value, unless]) => {
                let is_equal = self.equal(value.clone(), unless.clone())?;
                let sql = format!("(CASE WHEN {is_equal} THEN NULL ELSE {} END)", value.sql);
                Ok(Term::new(sql, Values::any_of([&value.values])))
            }
            // Ours is quicker, but knows no collation.
            ("count", [only])
                if call.is_distinct && !only.sql.contains("COLLATE") && only.values.collation.is_none() =>
            {
                let ours = Call {
                    name: COUNT_DISTINCT.into(),
                    is_distinct: false,
                    ..call
                };
                Ok(Term::computed(ours.with([only.sql.clone()])))
            }
            _ => Ok(self.call_by_roles(&call, arguments)),
        }
    }

    fn call_by_roles(&mut self, call: &Call, arguments: Vec<Term>) -> Term {
        let count = arguments.len();
        let mut shown = Vec::new();
        let mut passed = Vec::new();
        for (place, argument) in arguments.into_iter().enumerate() {
            let role = role_of(&call.name, place, count);
            match role {
                Role::Passed => passed.push(argument.values.clone()),
                Role::Condition => self.note(&argument.values, Use::TakenAsTruth),
                Role::Amount => self.note(&argument.values, Use::Calculated),
                Role::Value if call.name == "typeof" => self.note(&argument.values, Use::TypeAsked),
                Role::Value | Role::Counted | Role::Text => {}
            }
            shown.push(match role {
                Role::Passed | Role::Counted => argument.sql,
                Role::Condition | Role::Amount => argument.into_operand().seen(View::Amount),
                Role::Value => argument.into_operand().seen(View::Typed),
                Role::Text => argument.into_operand().seen(View::Text),
            });
        }
        let values = if passed.is_empty() {
            values_of(&call.name)
        } else {
            Values::any_of(&passed)
        };
        Term::new(call.with(shown), values)
    }

    /// `min` or `max`. They choose by one view of a value and give back another, so both travel together.
    fn extreme(&mut self, call: &Call, arguments: &[Term]) -> Term {
        let values = Values::any_of(arguments.iter().map(|argument| &argument.values));
        self.note(&values, Use::Ordered);
        let view = values.order_view();
        if !view.changes(values.kinds) {
            return Term::new(call.with(arguments.iter().map(|one| one.sql.clone())), values);
        }
        let collation = arguments
            .iter()
            .find_map(|argument| argument.values.collation.as_deref());
        let collation = Term::string(&unquoted(&Name(collation.unwrap_or("binary")))).sql;
        let ranked = arguments
            .iter()
            .map(|one| format!("{RANKED}({}, {collation})", one.sql));
        Term::new(format!("{UNRANKED}({})", call.with(ranked)), values)
    }

    fn order(&mut self, order: &'a [SortedColumn<'a>]) -> Result<String> {
        let mut keys = Vec::new();
        for sorted in order {
            let term = self.operand(&sorted.expr)?;
            keys.push(self.sort_key(&term) + &direction_of(sorted));
        }
        Ok(listed(keys))
    }

    fn tail(&mut self, tail: Option<&'a FunctionTail<'a>>) -> Result<String> {
        let mut sql = String::new();
        let Some(tail) = tail else { return Ok(sql) };
        if let Some(filter) = tail.filter_clause {
            sql += &format!(" FILTER (WHERE {})", self.condition(filter)?);
        }
        match tail.over_clause {
            Some(Over::Window(window)) => sql += &format!(" OVER ({})", self.window(window)?),
            Some(Over::Name(name)) => sql += &format!(" OVER {}", name.0),
            None => {}
        }
        Ok(sql)
    }

    /// What follows `WINDOW`.
    pub(super) fn named_windows(&mut self, windows: &'a [WindowDef<'a>]) -> Result<String> {
        let mut all = Vec::new();
        for WindowDef { name, window } in windows {
            all.push(format!("{} AS ({})", name.0, self.window(window)?));
        }
        Ok(listed(all))
    }

    fn window(&mut self, window: &'a Window<'a>) -> Result<String> {
        let mut sql = window.base.as_ref().map_or("", |base| base.0).to_owned();
        if let Some(partition) = window.partition_by {
            let mut terms = self.terms(partition)?;
            for term in &mut terms {
                self.unify(term);
            }
            sql += &format!(" PARTITION BY {}", listed(terms.into_iter().map(|term| term.sql)));
        }
        if let Some(order) = window.order_by {
            sql += &format!(" ORDER BY {}", self.order(order)?);
        }
        if let Some(frame) = &window.frame_clause {
            sql += &self.frame(frame)?;
        }
        Ok(sql)
    }

    fn frame(&mut self, frame: &'a FrameClause<'a>) -> Result<String> {
        let mode = match frame.mode {
            FrameMode::Groups => "GROUPS",
            FrameMode::Range => "RANGE",
            FrameMode::Rows => "ROWS",
        };
        let start = self.bound(&frame.start)?;
        let end = self.bound(frame.end.as_ref().unwrap_or(&FrameBound::CurrentRow))?;
        let exclude = match frame.exclude {
            Some(FrameExclude::CurrentRow) => "CURRENT ROW",
            Some(FrameExclude::Group) => "GROUP",
            Some(FrameExclude::Ties) => "TIES",
            Some(FrameExclude::NoOthers) | None => return Ok(format!(" {mode} BETWEEN {start} AND {end}")),
        };
        Ok(format!(" {mode} BETWEEN {start} AND {end} EXCLUDE {exclude}"))
    }

    fn bound(&mut self, bound: &'a FrameBound<'a>) -> Result<String> {
        Ok(match bound {
            FrameBound::CurrentRow => "CURRENT ROW".into(),
            FrameBound::Following(count) => format!("{} FOLLOWING", self.operand(count)?.sql),
            FrameBound::Preceding(count) => format!("{} PRECEDING", self.operand(count)?.sql),
            FrameBound::UnboundedFollowing => "UNBOUNDED FOLLOWING".into(),
            FrameBound::UnboundedPreceding => "UNBOUNDED PRECEDING".into(),
        })
    }
}
