#![no_main]

use rekey_fuzz::address_list;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    for column in [None, Some("a")] {
        if let Ok(list) = address_list::read(file, column) {
            assert!(!list.addresses.is_empty());
        }
    }
});
