//! The real Rekey, driven and observed in the model's terms.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use super::vocabulary::*;
use crate::prelude::*;
use crate::support::hooked_app::HookedApp;
use crate::support::mock::Mock;
use crate::support::scenarios::SECRETS;

pub struct System {
    setup: Setup,
    /// One, or two for races.
    instances: Vec<Rekey>,
    webhooks: Mock,
    _app: Option<HookedApp>,

    known: Mutex<Known>,
}

/// What the people outside Rekey hold.
#[derive(Default)]
struct Known {
    ids: Vec<String>,
    links: Vec<KnownLink>,
    cookies: Vec<String>,
    passwords: Vec<Password>,
    password_of_hash: HashMap<String, Option<Password>>,
    refused: Arc<Mutex<Vec<String>>>,
}

#[derive(Clone)]
struct KnownLink {
    token: String,
    to: String,
    code: Option<String>,
}

impl System {
    pub fn start(setup: Setup, instances: usize) -> Self {
        let webhooks = Mock::new(|_, _| Some(("204 No Content", String::new())));
        http::keep_connections();
        let mut rekey = Rekey::prepare(&[
            NO_THROTTLE,
            ("REKEY_PRIVATE", &setup.is_private.to_string()),
            ("REKEY_CODES", "true"),
            ("REKEY_PASSWORD_BLOCK_PERSONAL", "true"),
            ("REKEY_WEBHOOK_URL", &webhooks.url),
            ("REKEY_WEBHOOK_SECRET", SECRETS[0]),
            ("REKEY_BULK_RATE", "1000/s"),
        ]);
        let app = (setup.backend == Hook).then(|| HookedApp::beside(&mut rekey, 2));
        match setup.backend {
            Standalone => {}
            AppTables => rekey.attach_to_laravel(),
            Hook => _ = rekey.attach_with_least_grants(),
        }
        let twins = Vec::from_iter((1..instances).map(|_| rekey.twin()));
        if let Ok(profile) = std::fs::read(rekey.dir.path().join(".env")) {
            twins.iter().for_each(|twin| _ = twin.file(".env", &profile));
        }
        let all = [rekey].into_iter().chain(twins);
        let instances =
            Vec::from_iter(all.map(|rekey| rekey.with_desk().with_admin_api().started()));
        let system = Self { setup, instances, webhooks, _app: app, known: Mutex::default() };
        let own_tables = system.db().sql(
            "SELECT 'SELECT account_id::text id, t::text FROM rekey.' || table_name || ' t'
             FROM information_schema.columns WHERE table_schema = 'rekey' AND column_name = 'account_id'",
        );
        // Rekey may prune an expired session at any moment.
        let own_rows = own_tables
            .join(" UNION ALL ")
            .replace("sessions t", "sessions t WHERE expires_at > now()");
        let app_sessions = if setup.backend == AppTables {
            "UNION ALL SELECT user_id::text, id FROM sessions"
        } else {
            ""
        };
        // A function keeps its plan, and every step runs this.
        system.db().sql(&format!(
            "CREATE SCHEMA model;
             CREATE FUNCTION model.digests() RETURNS SETOF text LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY
               SELECT id || ' ' || md5(string_agg(t, '' ORDER BY t))
               FROM ({own_rows} UNION ALL SELECT id::text, t::text FROM {} t {app_sessions}) _ GROUP BY id;
             END $$",
            system.users()
        ));
        system
    }

    /// Goes back to the two accounts with which the model begins.
    pub fn clear(&mut self) {
        self.rekey().drain();
        let users = self.users();
        let tables = self.db().sql(
            "SELECT table_name FROM information_schema.columns WHERE table_schema = 'rekey'
             AND column_name IN ('account_id', 'unusable_hash', 'hits', 'probe_at')",
        );
        let deletes: String =
            tables.iter().map(|table| format!("DELETE FROM rekey.{table};")).collect();
        let accounts = [0, 1].map(|email| format!("('{}', '{}')", address(email), self.hash(0)));
        let (column, value) = match self.setup.backend {
            Hook => ("id", "row_number() OVER ()"),
            _ => ("name", "''"),
        };
        self.db().sql(&format!(
            "{deletes} DELETE FROM {users};
             INSERT INTO {users} (email, password, {column}) SELECT *, {value} FROM (VALUES {}) _",
            accounts.join(", ")
        ));
        if self.setup.backend == AppTables {
            self.db().sql("DELETE FROM sessions");
        }
        // Autovacuum is off, so a long run would become slower and slower.
        self.db()
            .sql(&format!("VACUUM (TRUNCATE false) rekey.{}, {users}", tables.join(", rekey.")));
        self.rekey().smtp.take_all();
        self.webhooks.take_all();
        let known = Known { passwords: vec![0], ..Known::default() };
        let refused = Arc::clone(&known.refused);
        self.rekey().smtp.set_rule(move |_, to| {
            refused
                .lock()
                .unwrap()
                .iter()
                .any(|email| email == to)
                .then(|| "550 5.1.1 No such user".to_owned())
        });
        *self.known() = known;
        self.rows();
    }

    pub fn restart(&mut self) {
        self.instances[0].stop(Signal::KILL);
        // The connections to the killed process are closed, so start with new ones.
        http::keep_connections();
        self.instances[0].start();
    }

    /// Carries out an operation through one of the instances. `Restart` is the caller's to do.
    pub fn apply(&self, instance: usize, operation: Operation) -> Answer {
        let rekey = &self.instances[instance];
        let link = |link: usize| self.known().links[link].clone();
        let with_cookie = |cookie: usize, path: &str, body: Value| {
            let cookie = self.known().cookies[cookie].clone();
            rekey.post_with(path, &[("cookie", &cookie)], body)
        };
        match operation {
            Ask(email) => answer(&rekey.forgot(&address(email))),
            Open(number) => answer(&rekey.open(&link(number).token)),
            Reset(number, new) => {
                answer(&rekey.reset(&link(number).token, &link(number).to, &self.choose(new)))
            }
            ResetByCode(number, new) => answer(&rekey.reset(
                &link(number).code.unwrap(),
                &link(number).to,
                &self.choose(new),
            )),
            TypeCode(number) => {
                let KnownLink { to, code, .. } = link(number);
                let response =
                    rekey.form("/_rekey/sent", &[("email", &to), ("code", &code.unwrap())]);
                let token = response
                    .header("location")
                    .split_once("token=")
                    .map(|(_, token)| token.to_owned());
                self.known().links.extend(token.map(|token| KnownLink { token, to, code: None }));
                answer(&response)
            }
            SignIn { email, password, .. } if self.setup.backend == AppTables => {
                self.sign_in_to_app(email, password)
            }
            SignIn { email, password, remember } => {
                let body = json!({"email": address(email), "password": text(password), "remember": remember});
                self.keep_cookies(&rekey.post("/login", body), &["rekey_session", "rekey_remember"])
            }
            SignOut(cookie) => answer(&with_cookie(cookie, "/logout", json!({}))),
            ChangePassword { cookie, current, new } => {
                let new = self.choose(new);
                let body = json!({"current_password": text(current), "password": new, "password_confirmation": new});
                self.keep_cookies(&with_cookie(cookie, "/password", body), &["rekey_session"])
            }
            Wait(minutes) => {
                let earlier =
                    |column: &str| format!("{column} = {column} - interval '{minutes} minutes'");
                let [made, expires, used] = ["created_at", "expires_at", "used_at"].map(earlier);
                self.db().sql(&format!(
                    "UPDATE rekey.tokens SET {made}, {expires}, {used}; UPDATE rekey.sessions SET {expires};
                     UPDATE rekey.outbox SET {made}, {expires}"
                ));
                Answer::Done
            }
            RelayRefuses(email) | RelayAccepts(email) => {
                let known = self.known();
                let mut refused = known.refused.lock().unwrap();
                refused.retain(|other| *other != address(email));
                refused.extend(matches!(operation, RelayRefuses(_)).then(|| address(email)));
                Answer::Done
            }
            Restart => Answer::Done,
            AppSetsPassword(id, password) => {
                self.choose(password);
                self.update_in_app(id, &format!("password = '{}'", self.hash(password)), "true")
            }
            AppSetsAddress(id, email) => {
                let new = format!("email = '{}'", address(email));
                self.update_in_app(
                    id,
                    &new,
                    &format!("NOT EXISTS (SELECT FROM {} WHERE {new})", self.users()),
                )
            }
            _ => self.apply_as_staff(rekey, operation),
        }
    }

    fn apply_as_staff(&self, rekey: &Rekey, operation: Operation) -> Answer {
        let command = |line: String, input: &str| {
            let finished = run(&mut rekey.command(&Vec::from_iter(line.split(' '))), input);
            match finished.code {
                Some(0) if finished.stdout.contains("Skipped: 1") => Answer::Refused,
                // 4 means that the link was queued, and that its mail has not left.
                Some(0 | 4) => Answer::Done,
                Some(3) => Answer::Refused,
                Some(1) if finished.stderr.contains(" already") => Answer::Refused,
                Some(1)
                    if self.setup.backend == Hook && finished.stdout.contains("earlier call") =>
                {
                    Answer::Busy
                }
                _ => panic!("{line}: {}{}", finished.stdout, finished.stderr),
            }
        };
        let api = |method: &str, id: Id, action: &str, body: Value| {
            let request = format!("{method} /users/{}{action}", self.known().ids[id]);
            answer(&rekey.admin(&request, body))
        };
        let press = |path: &str, email: Email, mail: &str| {
            answer(&rekey.press(path, &[("email", &address(email)), ("mail", mail)], &[]))
        };
        match operation {
            Create(Creator::Api, email, password) => answer(&rekey.admin(
                "POST /users",
                json!({"email": address(email), "password": self.choose(password)}),
            )),
            Create(Creator::Command, email, password) => command(
                format!("user add {} --password-stdin", address(email)),
                &self.choose(password),
            ),
            Invite(Creator::Api, email) => {
                answer(&rekey.admin("POST /users", json!({"email": address(email)})))
            }
            Invite(Creator::Command, email) => command(format!("user add {}", address(email)), ""),
            Import(email, password) => {
                let hash = password
                    .inspect(|password| _ = self.choose(*password))
                    .map(|password| self.hash(password));
                let file =
                    format!("email,password\n{},{}\n", address(email), hash.unwrap_or_default());
                command("user import -".to_owned(), &file)
            }
            Readdress(Via::Api(id), new) => api("PATCH", id, "", json!({"email": address(new)})),
            Readdress(Via::Command(email), new) => {
                command(format!("user update {} --email {}", address(email), address(new)), "")
            }
            SetDisabled(Via::Api(id), is_disabled) => {
                api("PATCH", id, "", json!({"disabled": is_disabled}))
            }
            SetDisabled(Via::Command(email), is_disabled) => {
                let flag = if is_disabled { "--disable" } else { "--enable" };
                command(format!("user update {} {flag}", address(email)), "")
            }
            Delete(Via::Api(id)) => api("DELETE", id, "", json!({})),
            Delete(Via::Command(email)) => command(format!("user remove {}", address(email)), ""),
            SendLink(Via::Api(id)) => api("POST", id, "/send-link", json!({})),
            SendLink(Via::Command(email)) => command(format!("send-link {}", address(email)), ""),
            SendLink(Via::Desk(email)) => press("/send-link", email, ""),
            EndLinks(email) => press("/end-links", email, ""),
            RetryLinkMail(Via::Desk(email)) => {
                press("/retry", email, &self.last_failed_link_mail(email))
            }
            RetryLinkMail(Via::Command(email)) => {
                command(format!("outbox retry {}", self.last_failed_link_mail(email)), "")
            }
            ForceReset(Via::Api(id)) => api("POST", id, "/force-reset", json!({})),
            ForceReset(Via::Command(email)) => {
                command("force-reset --yes --restart --file -".to_owned(), &address(email))
            }
            _ => panic!("that surface does not offer {operation:?}"),
        }
    }

    /// Waits for all background work. Returns the mails and events that it has sent, and then the `rows`.
    pub fn settle(&self) -> (Vec<Sent>, BTreeMap<Id, String>) {
        self.rekey().drain();
        let mut sent = Vec::new();
        for mail in self.rekey().smtp.take_all() {
            let token = mail.find_token();
            sent.push(if token.is_some() {
                Sent::Link(number(&mail.to))
            } else {
                Sent::Notice(number(&mail.to))
            });
            self.known().links.extend(token.map(|token| KnownLink {
                token,
                code: mail.code(),
                to: mail.to,
            }));
        }
        let rows = self.rows();
        for request in self.webhooks.take_all() {
            let body: Value = serde_json::from_str(&request.body).unwrap();
            let event = match body["type"].as_str().unwrap() {
                "password.reset_requested" => Event::Requested,
                "password.reset" => Event::Reset,
                "password.changed" => Event::Changed,
                "password.reset_forced" => Event::Forced,
                other => panic!("an unknown event: {other}"),
            };
            let id = self.known().ids.iter().position(|id| body["data"]["id"] == **id);
            sent.push(Sent::Event(id.unwrap(), event));
        }
        (sent, rows)
    }

    /// Returns a digest of all rows about each account that has any.
    pub fn rows(&self) -> BTreeMap<Id, String> {
        let rows = self.db().sql("SELECT model.digests()");
        // The audit entry of a removal names no account.
        let mut rows = Vec::from_iter(
            rows.iter().filter_map(|row| row.split_once(' ')).filter(|(id, _)| !id.is_empty()),
        );
        rows.sort_by_key(|(id, _)| id.parse::<u64>().unwrap());
        let ids = &mut self.known().ids;
        let mut position = |id: &str| {
            ids.iter().position(|known| known == id).unwrap_or_else(|| {
                ids.push(id.to_owned());
                ids.len() - 1
            })
        };
        rows.into_iter().map(|(id, digest)| (position(id), digest.to_owned())).collect()
    }

    /// Tries every link, code, cookie and password that there has been, and asks the help desk.
    pub fn view(&self, sent: Vec<Sent>) -> View {
        let (ids, links, cookies) = {
            let known = self.known();
            (known.ids.clone(), known.links.clone(), known.cookies.clone())
        };
        let links = Vec::from_iter(links.iter().map(|link| {
            let opens = answer(&self.rekey().open(&link.token)) == Answer::Done;
            (opens, link.code.as_ref().map(|code| self.code_works(code, &link.to)))
        }));
        let cookies = Vec::from_iter(cookies.iter().map(|cookie| match self.setup.backend {
            Standalone => answer(&self.rekey().user(cookie)) == Answer::Done,
            _ => self.db().count(&format!("sessions WHERE id = '{cookie}'")) == 1,
        }));
        let rows = self
            .db()
            .sql(&format!("SELECT concat(id, ' ', email, ' ', password) FROM {}", self.users()));
        let row_of = |id: &String| {
            rows.iter().find_map(|row| row.strip_prefix(&format!("{id} "))?.split_once(' '))
        };
        let accounts = ids
            .iter()
            .map(|id| row_of(id).map(|(email, hash)| self.account(email, hash)))
            .collect();
        self.forget_guesses();
        View { accounts, links, cookies, sent }
    }

    fn account(&self, email: &str, hash: &str) -> AccountView {
        let password = self.password_of(hash);
        let signs_in = password.is_some_and(|password| {
            let body = json!({"email": email, "password": text(password)});
            self.setup.backend != Standalone
                || answer(&self.rekey().admin("POST /check-password", body)) == Answer::Done
        });
        let page = self.rekey().account_page(email).is(200).body;
        let after = |marker: &str| page.split_once(marker).unwrap().1.split('<').next().unwrap();
        let headlines = [
            ("is disabled", Headline::Disabled),
            ("The mail was sent", Headline::LinkWorks),
            ("The mail arrived", Headline::LinkWorks),
            ("no longer works", Headline::LinkIsDead),
            ("no such mailbox", Headline::MailRefused),
            ("links were ended", Headline::LinksEnded),
            ("was reset", Headline::Password(Event::Reset)),
            ("changed their password", Headline::Password(Event::Changed)),
            ("was forced", Headline::Password(Event::Forced)),
        ];
        let headline = headlines.into_iter().find(|(words, _)| after("<h1>").contains(words));
        let headline = headline.map_or(Headline::Other, |(_, headline)| headline);
        let links = after("still work</dt><dd>").parse().unwrap();
        AccountView { email: number(email), password, signs_in, headline, links }
    }

    /// Tries a code without spending it: the address is refused as a password only once the code is accepted.
    fn code_works(&self, code: &str, email: &str) -> bool {
        let works =
            self.rekey().reset(code, email, email).is(422).json()["errors"]["email"].is_null();
        if !works {
            self.forget_guesses();
        }
        works
    }

    fn forget_guesses(&self) {
        self.db().sql("DELETE FROM rekey.limits");
    }

    fn keep_cookies(&self, response: &Response, names: &[&str]) -> Answer {
        if answer(response) == Answer::Done {
            self.known().cookies.extend(names.iter().filter_map(|name| response.cookie(name)));
        }
        answer(response)
    }

    fn sign_in_to_app(&self, email: Email, password: Password) -> Answer {
        let account = format!("FROM users WHERE email = '{}'", address(email));
        if self
            .db()
            .sql(&format!("SELECT password {account}"))
            .pop()
            .and_then(|hash| self.password_of(&hash))
            != Some(password)
        {
            return Answer::Refused;
        }
        let session = self.db().value(&format!(
            "INSERT INTO sessions (id, user_id, payload, last_activity) SELECT gen_random_uuid(), id, '', 0 {account} RETURNING id"
        ));
        self.known().cookies.push(session);
        Answer::Done
    }

    fn update_in_app(&self, id: Id, change: &str, condition: &str) -> Answer {
        let (users, id) = (self.users(), self.known().ids[id].clone());
        let changed = self.db().sql(&format!(
            "UPDATE {users} SET {change} WHERE id = {id} AND {condition} RETURNING id"
        ));
        if changed.is_empty() { Answer::Refused } else { Answer::Done }
    }

    fn last_failed_link_mail(&self, email: Email) -> String {
        self.db().value(&format!(
            "SELECT coalesce(max(id), 0) FROM rekey.outbox WHERE job->>'kind' = 'link' AND failed_at IS NOT NULL
             AND account_id = (SELECT id::text FROM {} WHERE email = '{}')",
            self.users(),
            address(email)
        ))
    }

    /// Notes that someone has chosen this password, and returns its text.
    fn choose(&self, password: Password) -> String {
        self.known().passwords.push(password);
        text(password)
    }

    fn hash(&self, password: Password) -> String {
        match self.setup.backend {
            Hook => hex::encode(
                openssl::hash::hash(openssl::hash::MessageDigest::md5(), text(password).as_bytes())
                    .unwrap(),
            ),
            _ => bcrypt::hash_with_result(text(password), 4)
                .unwrap()
                .format_for_version(bcrypt::Version::TwoY),
        }
    }

    fn password_of(&self, hash: &str) -> Option<Password> {
        let Known { passwords, password_of_hash, .. } = &mut *self.known();
        let matches = |password: &Password| match self.setup.backend {
            Hook => self.hash(*password) == hash,
            _ => bcrypt::verify(text(*password), hash).unwrap_or(false),
        };
        *password_of_hash
            .entry(hash.to_owned())
            .or_insert_with(|| passwords.iter().copied().rfind(matches))
    }

    fn users(&self) -> &'static str {
        match self.setup.backend {
            Standalone => "rekey.users",
            AppTables => "users",
            Hook => "members",
        }
    }

    fn known(&self) -> std::sync::MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    fn rekey(&self) -> &Rekey {
        &self.instances[0]
    }

    fn db(&self) -> &Database {
        &self.rekey().db
    }
}

fn answer(response: &Response) -> Answer {
    match response.status {
        200..=204 | 303 => Answer::Done,
        401 | 404 | 409 | 410 | 422 => Answer::Refused,
        503 if !response.body.contains("could not confirm") => Answer::Busy,
        _ => panic!("{response:?}"),
    }
}

fn address(email: Email) -> String {
    format!("person{email}@example.com")
}

fn number(address: &str) -> Email {
    address.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap()
}

fn text(password: Password) -> String {
    format!("plum tractor velvet {password}")
}
