#![no_main]

use rekey_fuzz::{body, forwarded};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = String::from_utf8_lossy(bytes);
    let multipart = "multipart/form-data; boundary=b";
    for content_type in
        ["application/json", "application/x-www-form-urlencoded", multipart, &header]
    {
        if let Ok(fields) = body::parse(content_type, bytes) {
            assert!(fields.len() <= 100);
        }
    }
    let peer = [127, 0, 0, 1].into();
    forwarded::client_ip(peer, &header, &[peer.into()]);
    assert_eq!(forwarded::client_ip(peer, &header, &[]), peer);
});
