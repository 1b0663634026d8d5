//! Runs SQL text with bound values: for an app's tables, for the catalog, and where Diesel's
//! builder would read worse.

use std::marker::PhantomData;
use std::time::Duration;

use diesel::pg::Pg;
use diesel::prelude::*;
use diesel::query_builder::{AstPass, Query, QueryFragment};
use diesel::serialize::ToSql;
use diesel::sql_types::{Array, HasSqlType, Interval, SqlType, Text};
use itertools::Itertools;

use super::functions::interval;

/// An SQL statement and its values. `Row` is the SQL type of what it returns.
pub struct Statement<'a, Row = ()> {
    sql: &'a str,
    /// The statements that are sent as its `WITH` clause.
    writes: Vec<String>,
    binds: Vec<Box<dyn QueryFragment<Pg> + 'a>>,
    row: PhantomData<Row>,
}

/// Starts a statement. `$1`, `$2` and so on stand for the values that are bound next.
pub fn statement(sql: &str) -> Statement<'_> {
    Statement { sql, writes: Vec::new(), binds: Vec::new(), row: PhantomData }
}

/// Quotes text from a profile or a setting as an SQL literal. `$` and `"` are escaped too, so that
/// nothing in it is mistaken for the name of Rekey's schema.
pub fn literal(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('\'', "''");
    format!("E'{}'", escaped.replace('$', "\\044").replace('"', "\\042"))
}

impl<'a> Statement<'a> {
    pub fn bind<Type: 'a>(mut self, value: impl ToSql<Type, Pg> + 'a) -> Self
    where
        Pg: HasSqlType<Type>,
    {
        self.binds.push(Box::new(Bound(value, PhantomData)));
        self
    }

    /// Binds the values as one array parameter.
    pub fn each<Type: SqlType + 'a>(
        self,
        values: impl IntoIterator<Item: ToSql<Type, Pg> + 'a>,
    ) -> Self
    where
        Pg: HasSqlType<Type>,
    {
        self.bind::<Array<Type>>(Vec::from_iter(values))
    }

    pub fn text(self, value: &'a str) -> Self {
        self.bind::<Text>(value)
    }

    pub fn interval(self, value: Duration) -> Self {
        self.bind::<Interval>(interval(value))
    }

    pub fn returning<Row>(self) -> Statement<'a, Row> {
        Statement { sql: self.sql, writes: self.writes, binds: self.binds, row: PhantomData }
    }
}

impl<'a, Row> Statement<'a, Row> {
    /// Makes `write` a part of this statement, which saves a round trip. Neither sees what the other
    /// writes, and neither may have a `WITH` clause in its text. Bind this statement's values first.
    pub fn with(mut self, write: Statement<'a>) -> Self {
        let parts = write.writes.iter().map(String::as_str).chain([write.sql]);
        self.writes.extend(parts.map(|sql| renumber(sql, self.binds.len())));
        self.binds.extend(write.binds);
        self
    }
}

/// Adds `offset` to the number of each parameter.
fn renumber(sql: &str, offset: usize) -> String {
    let after_dollar = |text: &str| {
        let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = text[..text.len() - rest.len()].parse::<usize>();
        number.map_or_else(|_| text.to_owned(), |number| format!("{}{rest}", number + offset))
    };
    sql.split('$').map(after_dollar).join("$")
}

impl<Row> QueryFragment<Pg> for Statement<'_, Row> {
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        let writes = self.writes.iter().enumerate().map(|(n, sql)| format!("write{n} AS ({sql}) "));
        let with = if self.writes.is_empty() { "" } else { "WITH " };
        let sql = format!("{with}{}{}", writes.format(", "), self.sql);
        // From here on it is like a typed query.
        out.push_sql(&sql.replace("$schema.", "\"rekey\"."));
        self.binds.iter().try_for_each(|bind| bind.walk_ast(out.reborrow()))
    }
}

impl<Row> Query for Statement<'_, Row> {
    type SqlType = Row;
}

struct Bound<T, Type>(T, PhantomData<Type>);

impl<T: ToSql<Type, Pg>, Type> QueryFragment<Pg> for Bound<T, Type>
where
    Pg: HasSqlType<Type>,
{
    fn walk_ast<'b>(&'b self, mut out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        out.push_bind_param_value_only(&self.0)
    }
}
