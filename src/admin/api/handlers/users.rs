//! `/users` and `/users/{id}`

use std::sync::Arc;

use actix_web::web::{Data, Path, ReqData};
use actix_web::{HttpRequest, HttpResponse};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Failure, Intent, account, in_transaction, user, with_address_lock};
use crate::accounts::standalone::duplicates;
use crate::accounts::{Account, erasure_lock};
use crate::admin::api::error::{ApiError, ApiResult, FieldError, ValidationErrors};
use crate::admin::api::forms::{ChangesForm, Fields, NewUserForm, UserQuery};
use crate::admin::users::{self, User};
use crate::app::{App, Unavailable};
use crate::audit::{self, Action, Cause};
use crate::config::Mode;
use crate::db::DbErrorKind;
use crate::db::prelude::*;
use crate::reset::{invitation, queue_link};
use crate::types::Actor;
use crate::types::{AccountId, Address};
use crate::web::Message;

#[derive(Serialize, ToSchema)]
pub struct UserPage {
    data: Vec<User>,
    /// Give it as `after` for the next page. It is null on the last.
    #[schema(value_type = Option<String>, required)]
    next: Option<AccountId>,
}

/// Create an account
#[utoipa::path(post, path = "/users", operation_id = "createUser", request_body = NewUserForm, responses(
    (status = 201, description = "Created. Without a password, an invitation is queued.", body = User),
    (status = 409, description = "The address, in any spelling, or the external id is taken.", body = Message),
    (status = 422, description = "A field is invalid.", body = ValidationErrors),
))]
pub async fn create(app: Data<Arc<App>>, actor: ReqData<Actor>, fields: Fields) -> ApiResult {
    let mapping = app.mapping.current()?;
    let (mut new, password) = fields.form::<NewUserForm>()?.validated(&mapping)?;
    if let Some(password) = password {
        new.hash = Some(
            app.hashers.trusted.hash(&mapping.hasher, password).await.map_err(Unavailable::from)?,
        );
    }
    let actor = actor.into_inner();
    let created = with_address_lock(&app, move |conn, app| {
        let account = users::create(conn, app, new, &actor)?.map_err(ApiError::from)?;
        if invitation::is_possible(&app.settings, &account) {
            let mail = invitation::or_reset_link(&app.settings, &account, &actor, false);
            queue_link::queue(conn, &app.settings, vec![mail])?;
        }
        user(conn, app, account)
    });
    let created = created.await?;
    Ok(HttpResponse::Created().json(created))
}

/// List or find accounts
#[utoipa::path(get, path = "/users", operation_id = "listUsers", params(UserQuery), responses(
    (status = 200, description = "The accounts, in the order of their ids.", body = UserPage),
    (status = 422, description = "A parameter is invalid.", body = ValidationErrors),
))]
pub async fn list(app: Data<Arc<App>>, request: HttpRequest) -> ApiResult {
    let query: UserQuery = Fields::of_query(&request).form()?;
    let (email, limit) = (query.email()?, query.limit()?);
    if app.settings.mode == Mode::Attached && (email.is_none() || query.external_id.is_some()) {
        return Err(FieldError::new(
            "email",
            "is required, and the only filter for an app's accounts",
        )
        .into());
    }
    let page = in_transaction(&app, move |conn, app| {
        // One more than the limit shows whether there is another page.
        let mut accounts = match find(conn, app, email.as_ref(), &query, limit + 1) {
            Err(error) if error.kind == DbErrorKind::BadValue && query.after.is_some() => Err(
                ApiError::from(FieldError::new("after", "must be the next of an earlier page")),
            )?,
            found => found?,
        };
        let has_more = accounts.len() > limit as usize;
        accounts.truncate(limit as usize);
        let next = accounts.last().filter(|_| has_more).map(|last| last.id.clone());
        Ok(UserPage { data: users::describe(conn, &app.settings, &accounts)?, next })
    });
    Ok(HttpResponse::Ok().json(page.await?))
}

fn find(
    conn: &mut PgConnection,
    app: &App,
    email: Option<&Address>,
    UserQuery { external_id, after, .. }: &UserQuery,
    count: u32,
) -> DbResult<Vec<Account>> {
    let accounts = &app.mapping.current()?.accounts;
    let with_id =
        external_id.as_ref().map(|id| duplicates::with_external_id(conn, id)).transpose()?;
    let mut found = match (email, &with_id) {
        (None, None) => return accounts.page(conn, after.as_ref(), count),
        (None, Some(id)) => accounts.get_any(conn, &Vec::from_iter(id))?,
        (Some(email), _) if app.settings.mode == Mode::Attached => {
            accounts.find_any(conn, email)?
        }
        (Some(email), _) => users::with_address(conn, accounts, email)?,
    };
    found.retain(|account| with_id.as_ref().is_none_or(|id| id.as_ref() == Some(&account.id)));
    // A filter finds only a few accounts, so they are paged here.
    let order = |id: &AccountId| (id.as_str().len(), id.as_str().to_owned());
    found.retain(|account| after.as_ref().is_none_or(|after| order(&account.id) > order(after)));
    found.sort_by_key(|account| order(&account.id));
    Ok(found)
}

/// Read an account
#[utoipa::path(get, path = "/users/{id}", operation_id = "getUser", params(("id" = String, Path)), responses(
    (status = 200, description = "The account.", body = User),
))]
pub async fn show(app: Data<Arc<App>>, id: Path<AccountId>) -> ApiResult {
    let found = in_transaction(&app, move |conn, app| {
        let account = account(conn, app, &id, Intent::Read)?;
        user(conn, app, account)
    });
    Ok(HttpResponse::Ok().json(found.await?))
}

/// Change an account
#[utoipa::path(patch, path = "/users/{id}", operation_id = "updateUser", params(("id" = String, Path)),
    request_body = ChangesForm,
    responses(
        (status = 200, description = "The account as it is now.", body = User),
        (status = 409, description = "Another account has the address, in some spelling.", body = Message),
        (status = 422, description = "A field is invalid.", body = ValidationErrors),
    ),
)]
pub async fn update(
    app: Data<Arc<App>>,
    actor: ReqData<Actor>,
    id: Path<AccountId>,
    fields: Fields,
) -> ApiResult {
    let (changes, actor) = (fields.form::<ChangesForm>()?.validated()?, actor.into_inner());
    let has_address = changes.email.is_some();
    let work = move |conn: &mut PgConnection, app: &App| {
        let id = account(conn, app, &id, Intent::Read)?.id;
        let updated =
            users::update(conn, app, &id, &changes, &actor)?.ok_or(ApiError::NOT_FOUND)?;
        user(conn, app, updated.map_err(ApiError::from)?)
    };
    let updated = match has_address {
        true => with_address_lock(&app, work).await,
        false => in_transaction(&app, work).await,
    };
    Ok(HttpResponse::Ok().json(updated?))
}

/// Remove an account, and erase its history
#[utoipa::path(delete, path = "/users/{id}", operation_id = "deleteUser", params(("id" = String, Path)), responses(
    (status = 204, description = "Removed."),
    (status = 409, description = "The database refused it, as a foreign key of yours may.", body = Message),
))]
pub async fn remove(app: Data<Arc<App>>, actor: ReqData<Actor>, id: Path<AccountId>) -> ApiResult {
    let actor = actor.into_inner();
    let removed = in_transaction(&app, move |conn, app| {
        let id = account(conn, app, &id, Intent::Read)?.id;
        erasure_lock::take(conn, &[&id])?;
        let account = account(conn, app, &id, Intent::Write)?;
        users::remove(conn, &account)?;
        // The entry names no account, so that the erasure is complete.
        let nobody = AccountId::new(String::new());
        audit::record(conn, &nobody, Action::Removed, &actor, Cause::None).map_err(Failure::from)
    });
    removed.await?;
    Ok(HttpResponse::NoContent().finish())
}
