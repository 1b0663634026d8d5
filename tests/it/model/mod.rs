//! Compares Rekey with a small model of it, on sequences and races that nobody chose.

mod found;
mod generate;
#[expect(clippy::module_inception, reason = "the file to read first has the plainest name")]
mod model;
mod races;
mod sequences;
mod system;
mod vocabulary;

use std::collections::BTreeMap;

use model::Model;
use system::System;
use vocabulary::*;

/// Reads a size or a seed from the environment, for a run that is longer than CI's.
fn number(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Carries out an operation in the model, with all the background work that follows from it.
fn advance(model: &mut Model, operation: Operation) -> Answer {
    model.sent.clear();
    let answer = model.apply(operation);
    LANES.into_iter().for_each(|lane| model.deliver(lane));
    answer
}

/// Carries out an operation in both, and checks that they agree on everything.
fn step(model: &mut Model, system: &mut System, operation: Operation) {
    let (subject, links) = (generate::subject(model, operation), model.links.len());
    let mut before = system.rows();
    if let Restart = operation {
        system.restart();
    }
    assert_eq!(
        system.apply(0, operation),
        advance(model, operation),
        "the answer to {operation:?}"
    );
    let (sent, mut after) = system.settle();
    assert_only_accounts_have_rows(model, &after);
    if !matches!(operation, Wait(_)) {
        [&mut before, &mut after]
            .into_iter()
            .for_each(|rows| rows.retain(|id, _| Some(*id) != subject));
        assert_eq!(after, before, "{operation:?} has changed another account's rows");
    }
    assert_eq!(system.view(sent).sorted(links), model.view().sorted(links), "after {operation:?}");
}

fn assert_only_accounts_have_rows(model: &Model, rows: &BTreeMap<Id, String>) {
    let left = rows.keys().find(|id| model.accounts.get(**id).is_none_or(Option::is_none));
    assert_eq!(left, None, "there are rows about an account that does not exist");
}
