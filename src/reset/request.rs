//! Someone asks for a link: find their account, ask the throttle, and queue the mail.

use super::batch::Batch;
use super::invitation;
use crate::audit::{Action, Cause};
use crate::outbox::{LinkMailJob, LinkRequest, Purpose};
use crate::types::Actor;

/// The answer to a request, from worst to best. If several accounts share the address, the best
/// answer counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Requested {
    UnknownAccount,
    Throttled,
    Queued,
}

pub fn handle(batch: &mut Batch, request: &LinkRequest) -> Requested {
    let accounts = batch.find_accounts(&request.email);
    let (actor, shares_address) = (Actor::Visitor(request.client.clone()), accounts.len() > 1);
    let mut answer = Requested::UnknownAccount;

    for account in accounts {
        // Whoever asked never learns of an account that may not reset.
        if let Some(ineligible) = &account.ineligible {
            let cause = Cause::Ineligible(ineligible.reason);
            batch.record(&account, Action::Ineligible, &actor, cause);
            batch.tell_how_to_sign_in(&account, &actor);
        } else if batch.passes_throttle(&account) {
            let link = invitation::link_mail(Purpose::Requested, &account, &actor, shares_address);
            batch.queue(LinkMailJob { return_to: request.return_to.clone(), ..link });
            answer = Requested::Queued;
        } else {
            batch.record(&account, Action::Throttled, &actor, Cause::None);
            answer = answer.max(Requested::Throttled);
        }
    }
    answer
}
