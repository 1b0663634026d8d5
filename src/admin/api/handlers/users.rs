//! `/users` and `/users/{id}`

use actix_web::web::{Data, Path, ReqData};
use actix_web::{HttpRequest, HttpResponse};
use serde::Serialize;
use utoipa::ToSchema;

use super::account;
use crate::accounts::Account;
use crate::accounts::standalone::{Standalone, duplicates};
use crate::admin::api::error::{ApiError, ApiResult, FieldError, ValidationErrors};
use crate::admin::api::forms::{ChangesForm, Fields, NewUserForm, UserQuery};
use crate::admin::operations::update::Updated;
use crate::admin::operations::{self, Target};
use crate::admin::users::{self, User};
use crate::app::{App, Unavailable};
use crate::db::prelude::*;
use crate::types::{AccountId, Actor};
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
    (status = 201, description = "Created. Without a password, an invitation is queued, unless `invite` is false.", body = User),
    (status = 409, description = "The address, in any spelling, or the external id is taken.", body = Message),
    (status = 422, description = "A field is invalid.", body = ValidationErrors),
))]
pub async fn create(
    app: Data<App>,
    standalone: Data<Standalone>,
    actor: ReqData<Actor>,
    fields: Fields,
) -> ApiResult {
    let mapping = app.mapping.current()?;
    let form: NewUserForm = fields.form()?;
    let without_password = form.without_password();
    let (mut new, password) = form.validated(&mapping)?;
    if let Some(password) = password {
        let hash = app.hashers.trusted.hash(&mapping.hasher, password).await;
        new.hash = Some(hash.map_err(Unavailable::from)?);
    }
    let (account, _) =
        operations::create::create(&app, standalone.into_inner(), &actor, new, without_password)
            .await??;
    Ok(HttpResponse::Created().json(User::from(&account)))
}

/// List or find accounts
#[utoipa::path(get, path = "/users", operation_id = "listUsers", params(UserQuery), responses(
    (status = 200, description = "The accounts, in the order of their ids.", body = UserPage),
    (status = 422, description = "A parameter is invalid.", body = ValidationErrors),
))]
pub async fn list(app: Data<App>, _: Data<Standalone>, request: HttpRequest) -> ApiResult {
    let query: UserQuery = Fields::of_query(&request).form()?;
    let (email, limit, after) = (query.email()?, query.limit()?, query.after.clone());
    let found = app.admin_query(move |conn, app| {
        let accounts = &app.accounts()?;
        let with_id =
            query.external_id.map(|id| duplicates::with_external_id(conn, &id)).transpose()?;
        let mut found = match (email, &with_id) {
            // One more than the limit shows whether there is another page.
            (None, None) => accounts.page(conn, query.after.as_ref(), limit + 1)?,
            (None, Some(id)) => accounts.get_any(conn, &Vec::from_iter(id))?,
            (Some(email), _) => users::with_address(conn, accounts, &email)?,
        };
        found.retain(|account| with_id.as_ref().is_none_or(|id| id.as_ref() == Some(&account.id)));
        Ok(found)
    });
    page(found.await, after, limit)
}

/// Serves `GET /users` for an app's accounts.
pub async fn find(app: Data<App>, request: HttpRequest) -> ApiResult {
    let query: UserQuery = Fields::of_query(&request).form()?;
    let (email, limit) = (query.email()?.filter(|_| query.external_id.is_none()), query.limit()?);
    let email = email.ok_or(FieldError::new(
        "email",
        "is required, and the only filter for an app's accounts",
    ))?;
    let found = app.admin_query(move |conn, app| app.accounts()?.find_any(conn, &email));
    page(found.await, query.after, limit)
}

fn page(found: DbResult<Vec<Account>>, after: Option<AccountId>, limit: u32) -> ApiResult {
    let mut accounts = match found {
        Err(error) if error.kind == DbErrorKind::BadValue && after.is_some() => {
            return Err(FieldError::new("after", "must be the next of an earlier page").into());
        }
        found => found?,
    };
    // A filter finds only a few accounts, so they are paged here.
    let order = |id: &AccountId| (id.as_str().parse::<i64>().ok(), id.as_str().to_owned());
    accounts.retain(|account| after.as_ref().is_none_or(|after| order(&account.id) > order(after)));
    accounts.sort_by_key(|account| order(&account.id));
    let data = Vec::from_iter(accounts.iter().take(limit as usize).map(User::from));
    let next = data.last().filter(|_| accounts.len() > data.len()).map(|last| last.id.clone());
    Ok(HttpResponse::Ok().json(UserPage { data, next }))
}

/// Read an account
#[utoipa::path(get, path = "/users/{id}", operation_id = "getUser", params(("id" = String, Path)), responses(
    (status = 200, description = "The account.", body = User),
))]
pub async fn show(app: Data<App>, id: Path<AccountId>) -> ApiResult {
    Ok(HttpResponse::Ok().json(User::from(&account(&app, id).await?)))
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
    app: Data<App>,
    standalone: Data<Standalone>,
    actor: ReqData<Actor>,
    id: Path<AccountId>,
    fields: Fields,
) -> ApiResult {
    let changes = fields.form::<ChangesForm>()?.validated()?;
    let target = Target::by_id(account(&app, id).await?);
    match operations::update::update(&app, standalone.into_inner(), &actor, target, changes).await?
    {
        Updated::Done(account) => Ok(HttpResponse::Ok().json(User::from(&*account))),
        Updated::Taken(taken) => Err(taken.into()),
        Updated::NoAccount => Err(ApiError::NOT_FOUND),
    }
}

/// Remove an account, and erase its history
#[utoipa::path(delete, path = "/users/{id}", operation_id = "deleteUser", params(("id" = String, Path)), responses(
    (status = 204, description = "Removed."),
    (status = 409, description = "The database refused it, as a foreign key of yours may.", body = Message),
))]
pub async fn remove(
    app: Data<App>,
    standalone: Data<Standalone>,
    actor: ReqData<Actor>,
    id: Path<AccountId>,
) -> ApiResult {
    let target = Target::by_id(account(&app, id).await?);
    let was_there =
        operations::remove::remove(&app, standalone.into_inner(), &actor, target).await?;
    was_there.then(|| HttpResponse::NoContent().finish()).ok_or(ApiError::NOT_FOUND)
}
