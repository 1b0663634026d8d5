//! Random sequences of operations. One that fails is shrunk.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use proptest_state_machine::Sequential;

use super::*;

const LENGTH: usize = 25;

fn agrees_with_the_model(backend: Backend, is_private: bool) {
    let setup = Setup { backend, is_private };
    let sequences = Sequential::new(
        LENGTH.into(),
        move || Just(Model::new(setup)),
        generate::is_possible,
        generate::operation,
        |mut model, operation| {
            advance(&mut model, *operation);
            model
        },
    );
    let seed = number("MODEL_SEED", 1) * 10 + backend as usize * 2 + usize::from(is_private);
    let mut runner = TestRunner::new(ProptestConfig {
        cases: number("MODEL_STEPS", 100).div_ceil(LENGTH) as u32,
        rng_seed: RngSeed::Fixed(seed as u64),
        max_shrink_iters: number("MODEL_SHRINKS", 200) as u32,
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let (system, steps) = (RefCell::new(System::start(setup, 1)), Cell::new(0));
    let shortest = RefCell::new(Vec::new());
    let result = runner.run(&sequences, |(mut model, operations, seen)| {
        let mut system = system.borrow_mut();
        system.clear();
        for (index, operation) in operations.iter().enumerate() {
            seen.iter().for_each(|seen| _ = seen.fetch_add(1, SeqCst));
            let stepped =
                catch_unwind(AssertUnwindSafe(|| step(&mut model, &mut system, *operation)));
            if stepped.is_err() {
                shortest.replace(operations[..=index].to_vec());
                // The failure may have left Rekey stopped, and then every shorter sequence would fail too.
                *system = System::start(setup, 1);
                return Err(TestCaseError::fail("Rekey differs from the model"));
            }
            steps.update(|steps| steps + 1);
        }
        Ok(())
    });
    assert!(result.is_ok(), "{setup:?}: the shrunk sequence is {:?}", shortest.borrow());
    println!("{setup:?}: {} steps agreed", steps.get());
}

#[test]
fn standalone() {
    agrees_with_the_model(Standalone, false);
}

#[test]
fn standalone_in_private_mode() {
    agrees_with_the_model(Standalone, true);
}

#[test]
fn app_tables() {
    agrees_with_the_model(AppTables, false);
}

#[test]
fn app_tables_in_private_mode() {
    agrees_with_the_model(AppTables, true);
}

#[test]
fn hook() {
    agrees_with_the_model(Hook, false);
}

#[test]
fn hook_in_private_mode() {
    agrees_with_the_model(Hook, true);
}
