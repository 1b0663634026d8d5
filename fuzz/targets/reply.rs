#![no_main]

use rekey_fuzz::reply::Reply;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(reply) = Reply::read(&mut &bytes[..]) {
        assert!((200..600).contains(&reply.code));
        let _ = (reply.to_string(), reply.offer("AUTH"));
    }
});
