//! The client's address behind proxies.

use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;

pub fn is_trusted(ip: IpAddr, proxies: &[IpNet]) -> bool {
    proxies.iter().any(|network| network.contains(&ip.to_canonical()))
}

/// Walks `X-Forwarded-For` from the right for as long as a trusted proxy vouches for the next hop.
/// Whatever stands further left is the client's own claim.
pub fn client_ip(peer: IpAddr, forwarded_for: &str, proxies: &[IpNet]) -> IpAddr {
    let mut client = peer;
    for hop in forwarded_for.rsplit(',').map(str::trim) {
        let parsed =
            hop.parse().or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip()));
        match parsed {
            Ok(ip) if is_trusted(client, proxies) => client = ip,
            _ => break,
        }
    }
    client.to_canonical()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn nothing_a_client_sends_changes_its_address(claim in "[0-9a-f.:, ]{0,30}|127\\.0\\.0\\.1") {
            let proxies = ["127.0.0.0/8".parse().unwrap()];
            let client: IpAddr = "192.0.2.7".parse().unwrap();
            let chain = format!("{claim}, 192.0.2.7:5000, 127.0.0.2");
            prop_assert_eq!(client_ip("::ffff:127.0.0.1".parse().unwrap(), &chain, &proxies), client);
            prop_assert_eq!(client_ip(client, &claim, &proxies), client);
        }
    }
}
