//! Runs a query in Rekey's own schema, whatever `REKEY_SCHEMA` calls that.
//!
//! `schema.rs` declares the tables in `rekey`, so a query is rendered first and then given the
//! real name. Values are bound, and never pass through that. Each text is prepared once for each
//! connection, so it must not vary with the data: insert many rows by `unnest`, not by `VALUES`.

use std::marker::PhantomData;

use diesel::pg::{Pg, PgQueryBuilder};
use diesel::prelude::*;
use diesel::query_builder::bind_collector::RawBytesBindCollector;
use diesel::query_builder::{AstPass, CollectedQuery, Query, QueryBuilder, QueryFragment, QueryId};
use diesel::query_dsl::{LoadQuery, RunQueryDslSupport};

use super::{DbResult, own_schema};

pub trait Run: QueryFragment<Pg> + Sized {
    fn run(self, conn: &mut PgConnection) -> DbResult<()> {
        self.affected(conn).map(drop)
    }

    /// Runs it, and returns how many rows it changed or found.
    fn affected(self, conn: &mut PgConnection) -> DbResult<usize> {
        Ok(Placed::<()>::new(&self, conn)?.execute(conn)?)
    }

    fn all<T>(self, conn: &mut PgConnection) -> DbResult<Vec<T>>
    where
        Self: Query,
        Placed<Self::SqlType>: LoadQuery<'static, PgConnection, T>,
    {
        Ok(Placed::new(&self, conn)?.load(conn)?)
    }

    fn optional<T>(self, conn: &mut PgConnection) -> DbResult<Option<T>>
    where
        Self: Query,
        Placed<Self::SqlType>: LoadQuery<'static, PgConnection, T>,
    {
        Ok(self.all(conn)?.into_iter().next())
    }

    fn one<T>(self, conn: &mut PgConnection) -> DbResult<T>
    where
        Self: Query,
        Placed<Self::SqlType>: LoadQuery<'static, PgConnection, T>,
    {
        Ok(self.optional(conn)?.ok_or(diesel::NotFound)?)
    }
}

impl<Q: QueryFragment<Pg>> Run for Q {}

/// A query with the schema's real name, which returns rows of the SQL type `Row`.
pub struct Placed<Row>(CollectedQuery<RawBytesBindCollector<Pg>>, PhantomData<Row>);

impl<Row> Placed<Row> {
    fn new(query: &impl QueryFragment<Pg>, conn: &mut PgConnection) -> QueryResult<Self> {
        let (mut text, mut values) = (PgQueryBuilder::new(), RawBytesBindCollector::new());
        query.to_sql(&mut text, &Pg)?;
        query.collect_binds(&mut values, conn, &Pg)?;
        let sql = text.finish().replace("\"rekey\".", &format!("\"{}\".", own_schema()));
        Ok(Self(CollectedQuery::new(sql, true, values), PhantomData))
    }
}

impl<Row> QueryFragment<Pg> for Placed<Row> {
    fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        self.0.walk_ast(out)
    }
}

impl<Row> QueryId for Placed<Row> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<Row> Query for Placed<Row> {
    type SqlType = Row;
}

impl<Row> RunQueryDslSupport for Placed<Row> {}
