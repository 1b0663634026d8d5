//! Real Postfix, set up as Debian ships it: STARTTLS with a self-signed certificate for another name.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::certificates::openssl;
use crate::support::rekey::{EMAIL, NEW_PASSWORD, Rekey};
use crate::support::{Finished, free_port, is_listening, run, wait_until};

const SERVICES: &str = "
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
tlsmgr unix - - n 1000? 1 tlsmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
smtp unix - - n - - smtp
verify unix - - n - 1 verify
anvil unix - - n - 1 anvil
scache unix - - n - 1 scache
proxymap unix - - n - - proxymap
postlog unix-dgram n - n - 1 postlogd
";

/// An instance of its own, which hands everything on to the test's SMTP server.
struct Postfix {
    dir: String,
    port: u16,
}

/// Postfix starts only as root.
fn as_root(arguments: &[&str]) -> Finished {
    let mut command =
        Command::new(if rustix::process::geteuid().is_root() { "env" } else { "sudo" });
    run(command.args(arguments), "")
}

impl Postfix {
    fn start(sink: u16, more: &str) -> Self {
        let path =
            tempfile::Builder::new().prefix("rekey-postfix-").tempdir_in("/tmp").unwrap().keep();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        let postfix = Self { dir: path.display().to_string(), port: free_port() };
        let Self { dir, port } = &postfix;
        openssl(
            &path,
            "req -x509 -newkey rsa:2048 -nodes -subj /CN=some-host -keyout key.pem -out cert.pem",
        );
        let main = format!(
            "compatibility_level = 3.6\nqueue_directory = {dir}/queue\ndata_directory = {dir}/data\n\
             maillog_file = {dir}/log\nmaillog_file_prefixes = {dir}\nmyhostname = some-host.test\n\
             inet_interfaces = 127.0.0.1\ninet_protocols = ipv4\nmynetworks = 127.0.0.0/8\n\
             mydestination = local.example\nalias_maps =\nsmtpd_peername_lookup = no\n\
             smtpd_tls_security_level = may\nsmtpd_tls_cert_file = {dir}/cert.pem\nsmtpd_tls_key_file = {dir}/key.pem\n\
             relayhost = [127.0.0.1]:{sink}\nsmtp_dns_support_level = disabled\n{more}\n"
        );
        fs::write(path.join("main.cf"), main).unwrap();
        fs::write(
            path.join("master.cf"),
            format!("127.0.0.1:{port} inet n - n - - smtpd{SERVICES}"),
        )
        .unwrap();
        fs::create_dir(path.join("queue")).unwrap();
        // Its daemons would keep the pipes of this command open.
        let start = "chown -R 0 \"$0\" && /usr/sbin/postfix -c \"$0\" start >\"$0/start\" 2>&1 || { cat \"$0/start\" \"$0/log\"; exit 1; }";
        as_root(&["sh", "-c", start, dir]).success();
        wait_until("Postfix to listen", || is_listening(*port));
        postfix
    }
}

impl Drop for Postfix {
    fn drop(&mut self) {
        as_root(&["/usr/sbin/postfix", "-c", &self.dir, "stop"]);
        as_root(&["rm", "-r", &self.dir]);
    }
}

#[test]
fn postfix_on_this_machine_relays_each_mail_once_and_refuses_an_unknown_user() {
    let mut rekey = Rekey::prepare(&[]);
    let postfix = Postfix::start(rekey.smtp.port, "");
    rekey.set(&[("MAIL_PORT", &postfix.port.to_string())]);
    assert!(rekey.cli(&["doctor"]).success().contains("(STARTTLS)"));
    let rekey = rekey.started_with_account();

    rekey.add("nobody-here@local.example");
    rekey.forgot("nobody-here@local.example").is(200);
    rekey.drain();
    assert!(rekey.delivery_error().contains("User unknown"));

    rekey.forgot(EMAIL).is(200);
    let mail = rekey.smtp.link_mail();
    assert!(mail.header("Received").unwrap().contains("(Postfix) with ESMTPS"));
    rekey.reset(&mail.token(), EMAIL, NEW_PASSWORD).is(200);
    rekey.smtp.notice();
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 0);

    let mut strict = rekey.twin();
    strict.set(&[("MAIL_URL", &format!("smtp://127.0.0.1:{}?verify_peer=1", postfix.port))]);
    assert!(strict.cli(&["doctor"]).exits(1).stdout.contains("certificate"));
}

#[test]
fn a_recipient_that_postfix_cannot_verify_delays_only_its_own_mail() {
    let mut rekey = Rekey::prepare(&[]);
    rekey.smtp.set_rule(|_, to| {
        to.starts_with("bad").then(|| "554 5.7.1 Client host rejected".to_owned())
    });
    let verifying = "smtpd_recipient_restrictions = reject_unverified_recipient\naddress_verify_poll_delay = 1s";
    let postfix = Postfix::start(rekey.smtp.port, verifying);
    rekey.set(&[("MAIL_PORT", &postfix.port.to_string())]);
    let rekey = rekey.started_with_account();
    rekey.add("bad@far.example");
    rekey.forgot("bad@far.example").is(200);
    wait_until("Postfix to quote the far server", || {
        rekey.delivery_error().contains("said: 554 5.7.1")
    });
    rekey.token(EMAIL);
    assert!(!rekey.log().contains("paused"), "{}", rekey.log());
    assert_eq!(rekey.db.count("rekey.outbox WHERE failed_at IS NOT NULL"), 0);
}

#[test]
fn forced_mail_outlasts_a_postfix_that_will_not_relay_for_us() {
    let mut rekey = Rekey::prepare(&[("REKEY_BULK_RATE", "1000/s")]);
    let postfix = Postfix::start(rekey.smtp.port, "smtpd_client_restrictions = reject");
    rekey.set(&[("MAIL_PORT", &postfix.port.to_string())]);
    rekey.start();
    rekey.add_many(30);
    rekey.cli(&["force-reset", "--all", "--yes"]).success();
    assert!(rekey.delivery_error().contains("(554): 5.7.1"));
    wait_until("a failed probe", || rekey.db.count("rekey.mail_pause WHERE failures > 1") == 1);

    as_root(&["/usr/sbin/postconf", "-c", &postfix.dir, "smtpd_client_restrictions="]).success();
    as_root(&["/usr/sbin/postfix", "-c", &postfix.dir, "reload"]).success();
    rekey.restart_with(&[]);
    wait_until("all the mail", || rekey.smtp.count() == 30);
}
