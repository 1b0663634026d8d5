//! Pairs of operations on one account, started together on two instances. The answers and the final state
//! have to be those of one order or the other.

use std::time::{Duration, Instant};

use itertools::{Itertools, iproduct};
use rand::prelude::*;

use super::*;
use crate::prelude::in_parallel;

/// Gives the first account a link with a code, a failed mail and, standalone, a session and a remember-me cookie.
fn prelude(setup: Setup) -> Vec<Operation> {
    let mut operations = vec![RelayRefuses(0), SendLink(Via::Api(0)), RelayAccepts(0), Ask(0)];
    operations.extend((setup.backend == Standalone).then_some(SignIn {
        email: 0,
        password: 0,
        remember: true,
    }));
    operations
}

/// Returns the kinds of operations that write, each with its variants. `new` tells the two sides apart.
fn writers(model: &Model, new: Password) -> Vec<Vec<Operation>> {
    let at_own_address = generate::kinds(model, 0, 0, 0, 0, new).into_iter();
    let kinds = at_own_address.zip(generate::kinds(model, 0, 2, 0, 0, new));
    let kinds = kinds.map(|((_, own), (_, free))| match own[0] {
        Readdress(..) | AppSetsAddress(..) => free,
        _ => own,
    });
    // Signing in to an app is the test's own SQL, and no work of Rekey's.
    let writes = |kind: &Vec<Operation>| match kind[0] {
        Open(_) | Wait(_) | RelayRefuses(_) | Restart => false,
        SignIn { .. } => model.setup.backend == Standalone,
        _ => true,
    };
    kinds.filter(writes).collect()
}

/// Returns every way in which the pair may end, with any lanes' background work between the two.
fn outcomes(start: &Model, pair: [Operation; 2], answers: &[Answer]) -> Vec<Model> {
    let ways = iproduct!(
        [pair, pair.map(with_account_chosen)],
        [[0, 1], [1, 0]],
        LANES.into_iter().powerset()
    );
    let agreeing = ways.filter_map(|(pair, order, between)| {
        let mut model = start.clone();
        for (side, lanes) in order.into_iter().zip([between, LANES.into()]) {
            // A hook takes one call at a time for each account.
            let is_turned_away = answers[side] == Answer::Busy && start.setup.backend == Hook;
            (is_turned_away || model.apply(pair[side]) == answers[side]).then_some(())?;
            lanes.into_iter().for_each(|lane| model.deliver(lane));
        }
        Some(model)
    });
    agreeing.chain(overtaken_in_the_app(start, pair, answers)).collect()
}

/// `force-reset` chooses its accounts first, and forces them whatever their address is by then.
/// `docs/breach.md` says so.
fn with_account_chosen(operation: Operation) -> Operation {
    match operation {
        ForceReset(Via::Command(_)) => ForceReset(Via::Api(0)),
        other => other,
    }
}

/// Rekey cannot lock an account while it calls the hook, so the app's own change may come in the middle
/// of an operation. `docs/password-hook.md` describes both cases.
fn overtaken_in_the_app(start: &Model, pair: [Operation; 2], answers: &[Answer]) -> Option<Model> {
    let mut model = start.clone();
    match pair {
        // Between the check of the link and the new password.
        [
            change @ (AppSetsPassword(..) | AppSetsAddress(..)),
            Reset(_, new) | ResetByCode(_, new),
        ] => {
            model.apply(change);
            model.set_password(0, new, Event::Reset);
        }
        // Between the random password and Rekey's reading of its hash.
        [AppSetsPassword(id, password), force @ ForceReset(_)] => {
            model.apply(force);
            model.accounts[id].as_mut()?.password = Some(password);
        }
        _ => return None,
    }
    LANES.into_iter().for_each(|lane| model.deliver(lane));
    (start.setup.backend == Hook && answers == [Answer::Done; 2]).then_some(model)
}

/// Leaves out the help desk's headline, which names whatever was recorded last: a mail may finish after an
/// operation that it began before.
fn comparable(view: View, start: &Model) -> View {
    let mut view = view.sorted(start.links.len());
    view.cookies[start.cookies.len()..].sort();
    view.accounts.iter_mut().flatten().for_each(|account| account.headline = Headline::Other);
    view
}

fn every_pair_ends_as_one_order_would(backend: Backend, is_private: bool) {
    let setup = Setup { backend, is_private };
    let mut start = Model::new(setup);
    prelude(setup).into_iter().for_each(|operation| _ = advance(&mut start, operation));
    start.sent.clear();
    let (left, right) = (writers(&start, 1), writers(&start, 2));
    let kinds =
        Vec::from_iter((0..left.len()).flat_map(|one| (0..=one).map(move |other| (one, other))));
    let mut random =
        StdRng::seed_from_u64((number("MODEL_SEED", 1) * 2 + usize::from(is_private)) as u64);
    let mut system = System::start(setup, 2);
    // A command takes far longer to start than a request, so each side is timed, and the faster one waits.
    let mut usual = BTreeMap::<String, Duration>::new();
    let name = |operation: Operation| format!("{operation:?}").replace(char::is_numeric, "");
    // In CI, private mode and the ordinary one share the pairs.
    let rounds = number("MODEL_ROUNDS", 0);
    let chosen = kinds
        .iter()
        .enumerate()
        .filter(|(index, _)| rounds > 0 || index % 2 == usize::from(is_private));
    let pairs = Vec::from_iter(chosen.map(|(_, kinds)| *kinds)).repeat(rounds.max(1));
    let mut failures = Vec::new();
    for (one, other) in &pairs {
        let pair =
            [&left[*one], &right[*other]].map(|variants| *variants.choose(&mut random).unwrap());
        system.clear();
        for operation in prelude(setup) {
            assert_eq!(system.apply(0, operation), Answer::Done);
            system.settle();
        }
        let times = pair.map(|operation| usual.get(&name(operation)).copied().unwrap_or_default());
        let delays = [1, 0].map(|other| {
            times[other].mul_f64(random.random()).saturating_sub(times[1 - other] / 2)
        });
        let (answers, times): (Vec<_>, Vec<_>) = in_parallel(2, |side| {
            std::thread::sleep(delays[side]);
            let began = Instant::now();
            (system.apply(side, pair[side]), began.elapsed())
        })
        .into_iter()
        .unzip();
        usual.extend(pair.map(name).into_iter().zip(times));
        let (sent, rows) = system.settle();
        let seen = comparable(system.view(sent), &start);
        let allowed = outcomes(&start, pair, &answers);
        match allowed.iter().find(|model| comparable(model.view(), &start) == seen) {
            Some(model) => assert_only_accounts_have_rows(model, &rows),
            None => {
                let allowed =
                    allowed.iter().map(|model| format!("{:?}", comparable(model.view(), &start)));
                let allowed = allowed.unique().join("\n  or      ");
                failures.push(format!(
                    "{pair:?} got {answers:?}\n  seen    {seen:?}\n  allowed {allowed}"
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{setup:?}:\n{}", failures.join("\n"));
    println!("{setup:?}: {} pairs agreed", pairs.len());
}

#[test]
fn standalone() {
    every_pair_ends_as_one_order_would(Standalone, false);
}

#[test]
fn standalone_in_private_mode() {
    every_pair_ends_as_one_order_would(Standalone, true);
}

#[test]
fn app_tables() {
    every_pair_ends_as_one_order_would(AppTables, false);
}

#[test]
fn app_tables_in_private_mode() {
    every_pair_ends_as_one_order_would(AppTables, true);
}

#[test]
fn hook() {
    every_pair_ends_as_one_order_would(Hook, false);
}

#[test]
fn hook_in_private_mode() {
    every_pair_ends_as_one_order_would(Hook, true);
}
