//! Lets queries bind and return account ids as they are.

use diesel::deserialize::{self, FromSql};
use diesel::pg::{Pg, PgValue};
use diesel::serialize::{self, Output, ToSql};
use diesel::sql_types::Text;

use crate::types::AccountId;

impl ToSql<Text, Pg> for AccountId {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        ToSql::<Text, Pg>::to_sql(self.as_str(), out)
    }
}

impl FromSql<Text, Pg> for AccountId {
    fn from_sql(value: PgValue) -> deserialize::Result<Self> {
        FromSql::<Text, Pg>::from_sql(value).map(Self::new)
    }
}
