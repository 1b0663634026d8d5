//! Chooses the operations that make sense in a state of the model.

use proptest::prelude::*;
use proptest::sample::select;

use super::model::Model;
use super::vocabulary::*;

const EMAILS: [Email; 3] = [0, 1, 2];

/// Returns operations of each kind that the backend offers, with each kind's weight. They are about the
/// given account, link and cookie. `new` is a password that nobody has had.
pub fn kinds(
    model: &Model,
    id: Id,
    other: Email,
    link: usize,
    cookie: usize,
    new: Password,
) -> Vec<(u32, Vec<Operation>)> {
    let email = model.accounts[id].as_ref().map_or(other, |account| account.email);
    let password_of =
        |id: Id| model.accounts[id].as_ref().and_then(|account| account.password).unwrap_or(0);
    let current = model.cookies.get(cookie).map_or(0, |cookie| password_of(cookie.account));
    let (command, desk, api) = (Via::Command(email), Via::Desk(email), Via::Api(id));
    let creators = [Creator::Command, Creator::Api];
    let sign_in = |password, remember| SignIn { email, password, remember };
    let mut kinds = vec![
        (12, vec![Ask(email), Ask(email), Ask(other)]),
        (2, vec![Open(link)]),
        (6, vec![Reset(link, new)]),
        (3, vec![ResetByCode(link, new)]),
        (4, vec![TypeCode(link)]),
        (4, vec![SendLink(command), SendLink(desk), SendLink(api)]),
        (3, vec![EndLinks(email)]),
        (4, vec![RetryLinkMail(command), RetryLinkMail(desk)]),
        (2, vec![ForceReset(command), ForceReset(api)]),
        (5, vec![Wait(11), Wait(11), Wait(35), Wait(130)]),
        (4, vec![RelayRefuses(email), RelayAccepts(email), RelayAccepts(other)]),
        (1, vec![Restart, Wait(11), Wait(35)]),
    ];
    if model.setup.backend == Standalone {
        kinds.extend([
            (
                8,
                vec![
                    sign_in(password_of(id), false),
                    sign_in(password_of(id), true),
                    sign_in(0, true),
                ],
            ),
            (2, vec![SignOut(cookie)]),
            (
                4,
                [current, current, 0].map(|current| ChangePassword { cookie, current, new }).into(),
            ),
            (2, creators.map(|creator| Create(creator, other, new)).into()),
            (3, creators.map(|creator| Invite(creator, other)).into()),
            (2, vec![Import(other, Some(new)), Import(other, None)]),
            (3, vec![Readdress(command, other), Readdress(api, other)]),
            (2, vec![SetDisabled(command, true), SetDisabled(api, true)]),
            (3, vec![SetDisabled(command, false), SetDisabled(api, false)]),
            (2, vec![Delete(command), Delete(api)]),
        ]);
    } else {
        kinds.extend([(3, vec![AppSetsPassword(id, new)]), (4, vec![AppSetsAddress(id, other)])]);
    }
    if model.setup.backend == AppTables {
        kinds.push((4, vec![sign_in(password_of(id), false)]));
    }
    kinds
        .retain(|(_, operations)| operations.iter().all(|operation| is_possible(model, operation)));
    kinds
}

/// Chooses the next operation. It favours new links and cookies, which are likelier to work.
pub fn operation(model: &Model) -> BoxedStrategy<Operation> {
    let recent =
        |count: usize| (0..count.max(1), 0..count.max(1)).prop_map(|(one, other)| one.max(other));
    let subjects = (
        0..model.accounts.len(),
        select(&EMAILS),
        recent(model.links.len()),
        recent(model.cookies.len()),
    );
    let model = model.clone();
    (subjects, (1..Password::MAX).no_shrink(), any::<(u32, u32)>())
        .prop_map(move |((id, other, link, cookie), new, (kind, variant))| {
            let kinds = kinds(&model, id, other, link, cookie, new);
            let weighted = Vec::from_iter(
                kinds.iter().flat_map(|(weight, all)| (0..*weight).map(move |_| all)),
            );
            let all = weighted[kind as usize % weighted.len()];
            all[variant as usize % all.len()]
        })
        .boxed()
}

/// Returns whether what the operation names exists. Shrinking may have dropped the step that made it.
pub fn is_possible(model: &Model, operation: &Operation) -> bool {
    match *operation {
        Open(link) | Reset(link, _) => link < model.links.len(),
        ResetByCode(link, _) | TypeCode(link) => {
            model.links.get(link).is_some_and(|link| link.code_minutes.is_some())
        }
        SignOut(cookie) | ChangePassword { cookie, .. } => cookie < model.cookies.len(),
        Readdress(Via::Api(id), _)
        | SetDisabled(Via::Api(id), _)
        | Delete(Via::Api(id))
        | SendLink(Via::Api(id))
        | ForceReset(Via::Api(id)) => id < model.accounts.len(),
        _ => true,
    }
}

/// Returns the one account whose rows the operation may change.
pub fn subject(model: &Model, operation: Operation) -> Option<Id> {
    match operation {
        Ask(email) | SignIn { email, .. } | EndLinks(email) => model.find(email),
        Open(link) | Reset(link, _) | ResetByCode(link, _) | TypeCode(link) => {
            Some(model.links[link].account)
        }
        SignOut(cookie) | ChangePassword { cookie, .. } => Some(model.cookies[cookie].account),
        Create(..) | Invite(..) | Import(..) => Some(model.accounts.len()),
        Readdress(via, _)
        | SetDisabled(via, _)
        | Delete(via)
        | SendLink(via)
        | RetryLinkMail(via)
        | ForceReset(via) => model.target(via),
        AppSetsPassword(id, _) | AppSetsAddress(id, _) => Some(id),
        Wait(_) | RelayRefuses(_) | RelayAccepts(_) | Restart => None,
    }
}
