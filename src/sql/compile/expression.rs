//! Constants, operators and `case`.

use sqlite3_parser::ast::{Expr, LikeOperator, Literal, Name, Operator, Type, UnaryOperator};

use super::compare::Row;
use super::term::{Term, Values};
use super::{Compiler, Result, unquoted, unsupported};
use crate::model::limits;
use crate::sql::Error;
use crate::sql::kinds::Kinds;
use crate::sql::view::View;
use crate::sql::warnings::Use;
use crate::support::show::quoted;

/// What a JSON function may find.
pub(super) const FROM_JSON: Kinds = Kinds::PLAIN.and(Kinds::TEXT);

impl<'a> Compiler<'a> {
    /// Compiles an expression whose value is passed on.
    pub(super) fn term(&mut self, expression: &'a Expr<'a>) -> Result<Term> {
        let term = match expression {
            Expr::Literal(literal) => self.literal(literal),
            Expr::Variable(name) => self.parameter(name)?,
            Expr::Id(id) => self.column(None, &Name(id.0))?,
            Expr::Name(name) => self.column(None, name)?,
            Expr::Qualified(source, name) | Expr::DoublyQualified(_, source, name) => {
                self.column(Some(source), name)?
            }
            Expr::Parenthesized(inner) if inner.len() == 1 => self.term(&inner[0])?,
            Expr::Collate(inner, collation) => self.term(inner)?.with_collation(Some(collation)),
            Expr::Unary(operator, operand) => self.unary(*operator, operand)?,
            Expr::Binary(left, operator, right) => self.binary(left, *operator, right)?,
            Expr::IsNull(operand) => Term::computed(format!("({} IS NULL)", self.term(operand)?.sql)),
            Expr::NotNull(operand) => Term::computed(format!("({} IS NOT NULL)", self.term(operand)?.sql)),
            Expr::Cast { expr, type_name } => self.cast(expr, type_name.as_ref())?,
            Expr::Case { .. } => self.case(expression)?,
            Expr::Like { .. } => self.like(expression)?,
            Expr::Between { lhs, not, start, end } => negated(self.between(lhs, start, end)?, *not),
            // SQLite takes a list of just one subquery for that subquery.
            Expr::InList {
                lhs,
                not,
                rhs: Some([Expr::Subquery(rhs)]),
            }
            | Expr::InSelect { lhs, not, rhs } => {
                let query = self.select(rhs)?;
                negated(self.in_query(lhs, query)?, *not)
            }
            Expr::InList { lhs, not, rhs } => negated(self.in_list(lhs, rhs.unwrap_or_default())?, *not),
            Expr::InTable { lhs, not, rhs, args } => {
                let query = self.all_of(rhs, *args)?;
                negated(self.in_query(lhs, query)?, *not)
            }
            Expr::Exists(select) => Term::computed(format!("(EXISTS ({}))", self.select(select)?.sql)),
            Expr::Subquery(select) => {
                let query = self.select(select)?;
                let values = Values::any_of(query.columns.iter().map(|column| &column.values));
                Term::new(format!("({})", query.sql), values)
            }
            Expr::FunctionCall { .. } | Expr::FunctionCallStar { .. } => self.call(expression)?,
            Expr::Parenthesized(_) | Expr::Raise(..) => return Err(unsupported("this expression")),
        };
        // A few operators repeat an operand, so a statement that nests them could grow without bounds.
        if term.sql.len() > 4 * limits::STATEMENT {
            return Err(Error::TooLong);
        }
        Ok(term)
    }

    pub(super) fn terms(&mut self, expressions: &'a [Expr<'a>]) -> Result<Vec<Term>> {
        expressions.iter().map(|expression| self.term(expression)).collect()
    }

    /// Compiles an expression whose value is used and not passed on.
    pub(super) fn operand(&mut self, expression: &'a Expr<'a>) -> Result<Term> {
        Ok(self.term(expression)?.into_operand())
    }

    /// The SQL that tells whether `expression` is true.
    pub(super) fn condition(&mut self, expression: &'a Expr<'a>) -> Result<String> {
        let term = self.operand(expression)?;
        self.note(&term.values, Use::TakenAsTruth);
        Ok(term.seen(View::Amount))
    }

    /// The SQL that gives `expression` to arithmetic.
    pub(super) fn amount(&mut self, expression: &'a Expr<'a>) -> Result<String> {
        let term = self.operand(expression)?;
        self.note(&term.values, Use::Calculated);
        Ok(term.seen(View::Amount))
    }

    /// The SQL that gives `expression` to a text function.
    fn text(&mut self, expression: &'a Expr<'a>) -> Result<String> {
        Ok(self.operand(expression)?.seen(View::Text))
    }

    fn literal(&self, literal: &Literal) -> Term {
        let word = |sql: &str| Term::new(sql.into(), Values::made(Kinds::WORD));
        match literal {
            Literal::Numeric(typed) => Term::number(typed, self.is_write),
            Literal::String(typed) => Term::string(&unquoted(&Name(typed))),
            Literal::Blob(digits) => word(&format!("X'{digits}'")),
            Literal::Keyword(keyword) => word(keyword),
            Literal::Null => Term::new("NULL".into(), Values::default()),
            Literal::CurrentDate => word("CURRENT_DATE"),
            Literal::CurrentTime => word("CURRENT_TIME"),
            Literal::CurrentTimestamp => word("CURRENT_TIMESTAMP"),
        }
    }

    /// A parameter is a string, so what it holds can never become a part of the statement.
    fn parameter(&self, typed: &str) -> Result<Term> {
        let name = typed.trim_start_matches([':', '@', '$']);
        match self.parameters.get(name) {
            Some(value) => Ok(Term::string(value)),
            None if name == typed => Err(Error::refused(
                "a parameter needs a name",
                "write :name in the statement, and give --param name=value",
            )),
            None => Err(Error::refused(
                format!("the parameter {} has no value", quoted(typed)),
                &format!("give it one with --param {name}=…"),
            )),
        }
    }

    fn unary(&mut self, operator: UnaryOperator, operand: &'a Expr<'a>) -> Result<Term> {
        Ok(match (operator, operand) {
            (UnaryOperator::Negative, Expr::Literal(Literal::Numeric(typed))) => {
                Term::number(&format!("-{typed}"), self.is_write)
            }
            (UnaryOperator::Negative, _) => Term::computed(format!("(- {})", self.amount(operand)?)),
            (UnaryOperator::BitwiseNot, _) => Term::computed(format!("(~ {})", self.amount(operand)?)),
            (UnaryOperator::Not, _) => Term::computed(format!("(NOT {})", self.condition(operand)?)),
            // It changes no value, and only hides a column from the planner.
            (UnaryOperator::Positive, _) => match self.term(operand)? {
                typed if typed.is_typed() => typed,
                term => Term::new(format!("(+ {})", term.sql), term.values),
            },
        })
    }

    fn binary(&mut self, left: &'a Expr<'a>, operator: Operator, right: &'a Expr<'a>) -> Result<Term> {
        use Operator::*;
        let sign = sign_of(operator);
        let (left, right, values) = match operator {
            Is | IsNot if let Some(truth) = self.truth_word(right) => {
                (self.condition(left)?, truth.into(), Values::made(Kinds::COMPUTED))
            }
            Equals | Is => return Ok(Term::computed(self.equality(left, sign, right)?)),
            NotEquals => return Ok(negated(self.equality(left, "=", right)?, true)),
            IsNot => return Ok(negated(self.equality(left, "IS", right)?, true)),
            Less | LessEquals | Greater | GreaterEquals => {
                let (left, right) = (self.row(left)?, self.row(right)?);
                return Ok(Term::computed(self.inequality(&left, sign, &right)));
            }
            And | Or => (
                self.condition(left)?,
                self.condition(right)?,
                Values::made(Kinds::COMPUTED),
            ),
            Add | Subtract | Multiply | Divide | Modulus | BitwiseAnd | BitwiseOr | LeftShift | RightShift => {
                (self.amount(left)?, self.amount(right)?, Values::made(Kinds::COMPUTED))
            }
            Concat | ArrowRight => (self.text(left)?, self.text(right)?, Values::made(Kinds::TEXT)),
            ArrowRightShift => (self.text(left)?, self.text(right)?, Values::found(FROM_JSON)),
        };
        Ok(Term::new(format!("({left} {sign} {right})"), values))
    }

    /// `expression` if it is the word `true` or `false`, and no column is called that.
    fn truth_word(&self, expression: &Expr<'a>) -> Option<&'a str> {
        let Expr::Id(word) = expression else { return None };
        crate::sql::value::truth(word.0.as_bytes())?;
        self.find_column(None, word.0).is_none().then_some(word.0)
    }

    fn like(&mut self, expression: &'a Expr<'a>) -> Result<Term> {
        let Expr::Like {
            lhs,
            not,
            op,
            rhs,
            escape,
        } = expression
        else {
            return self.term(expression);
        };
        let word = match op {
            LikeOperator::Glob => "GLOB",
            LikeOperator::Like => "LIKE",
            LikeOperator::Match => "MATCH",
            LikeOperator::Regexp => "REGEXP",
        };
        let mut sql = format!("{} {word} {}", self.text(lhs)?, self.text(rhs)?);
        if let Some(escape) = escape {
            sql += &format!(" ESCAPE {}", self.text(escape)?);
        }
        Ok(negated(format!("({sql})"), *not))
    }

    fn cast(&mut self, operand: &'a Expr<'a>, to: Option<&Type>) -> Result<Term> {
        let operand = self.operand(operand)?;
        let type_name = to.map_or("", |to| to.name);
        // These are SQLite's rules for the name of a type.
        let has = |part: &str| type_name.to_ascii_uppercase().contains(part);
        let (view, kinds) = if !has("INT") && ["CHAR", "CLOB", "TEXT", "BLOB"].into_iter().any(has) {
            (View::Text, Kinds::TEXT)
        } else {
            (View::Amount, Kinds::COMPUTED)
        };
        // Without the plus, the type would also convert what the result is compared with.
        let sql = format!("(+CAST({} AS {type_name}))", operand.seen(view));
        let values = Values {
            collation: operand.values.collation,
            ..Values::made(kinds)
        };
        Ok(Term::new(sql, values))
    }

    fn case(&mut self, expression: &'a Expr<'a>) -> Result<Term> {
        let Expr::Case {
            base,
            when_then_pairs,
            else_expr,
        } = expression
        else {
            return self.term(expression);
        };
        let (mut sql, tests) = match base {
            Some(base) => {
                let candidates = when_then_pairs.iter().map(|(candidate, _)| self.row(candidate));
                let candidates = candidates.collect::<Result<Vec<Row>>>()?;
                let base = self.row(base)?;
                self.case_tests(&base, &candidates)?
            }
            None => {
                let tests = when_then_pairs.iter().map(|(test, _)| self.condition(test));
                ("CASE".into(), tests.collect::<Result<_>>()?)
            }
        };
        let mut outcomes = Vec::new();
        for (test, (_, outcome)) in tests.iter().zip(*when_then_pairs) {
            let outcome = self.term(outcome)?;
            sql += &format!(" WHEN {test} THEN {}", outcome.sql);
            outcomes.push(outcome.values);
        }
        if let Some(otherwise) = else_expr {
            let otherwise = self.term(otherwise)?;
            sql += &format!(" ELSE {}", otherwise.sql);
            outcomes.push(otherwise.values);
        }
        Ok(Term::new(format!("({sql} END)"), Values::any_of(&outcomes)))
    }
}

/// The condition `sql`, or if it `is_negated`, its opposite.
fn negated(sql: String, is_negated: bool) -> Term {
    Term::computed(if is_negated { format!("(NOT {sql})") } else { sql })
}

fn sign_of(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::And => "AND",
        Operator::ArrowRight => "->",
        Operator::ArrowRightShift => "->>",
        Operator::BitwiseAnd => "&",
        Operator::BitwiseOr => "|",
        Operator::Concat => "||",
        Operator::Equals => "=",
        Operator::Divide => "/",
        Operator::Greater => ">",
        Operator::GreaterEquals => ">=",
        Operator::Is => "IS",
        Operator::IsNot => "IS NOT",
        Operator::LeftShift => "<<",
        Operator::Less => "<",
        Operator::LessEquals => "<=",
        Operator::Modulus => "%",
        Operator::Multiply => "*",
        Operator::NotEquals => "<>",
        Operator::Or => "OR",
        Operator::RightShift => ">>",
        Operator::Subtract => "-",
    }
}
