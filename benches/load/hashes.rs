//! Resets a second in each format, beside the bare hash on all cores.

use std::process::Command;
use std::thread;
use std::time::Instant;

use argon2::{Algorithm, Argon2, Params, Version};
use pbkdf2::pbkdf2_hmac;
use pbkdf2::sha2::{Sha256, Sha512};

use crate::Table;
use crate::client::{load, medians};
use crate::peer;
use crate::sized;
use crate::stage::{self, Stage, collect_mail, cores};
use crate::support::rekey::{NEW_PASSWORD, Rekey};
use crate::support::{run, tools};

const ROUNDS: usize = 5;
const SECONDS_A_ROUND: f64 = sized(2.0, 0.01);
const PASSWORD: &[u8] = NEW_PASSWORD.as_bytes();
const SALT: &[u8] = b"sixteen bytes...";

/// Each at its default cost.
const FORMATS: [(&str, fn()); 13] = [
    ("bcrypt", || bcrypt(12)),
    ("spring-bcrypt", || bcrypt(10)),
    ("argon2id", || argon2(Algorithm::Argon2id, 65_536, 4, 1)),
    ("argon2i", || argon2(Algorithm::Argon2i, 65_536, 4, 1)),
    ("django-pbkdf2", || pbkdf2(pbkdf2_hmac::<Sha256>, 1_000_000)),
    ("django-argon2", || argon2(Algorithm::Argon2id, 102_400, 2, 8)),
    ("django-bcrypt", || bcrypt(12)),
    ("django-bcrypt-sha256", || bcrypt(12)),
    ("django-scrypt", || scrypt(14, 8, 5)),
    ("better-auth", || scrypt(14, 16, 1)),
    ("werkzeug-scrypt", || scrypt(15, 8, 1)),
    ("werkzeug-pbkdf2", || pbkdf2(pbkdf2_hmac::<Sha256>, 1_000_000)),
    ("aspnet", || pbkdf2(pbkdf2_hmac::<Sha512>, 100_000)),
];

/// Each prints how many hashes it does in a second.
const DJANGO: &str =
    "import timeit; from django.contrib.auth.hashers import PBKDF2PasswordHasher as H
print(10 / timeit.timeit(lambda: H().encode('plum tractor', H().salt()), number=10))";
const BETTER_AUTH: &str = "const {hashPassword} = await import('better-auth/crypto');
const started = performance.now();
for (let n = 0; n < 20; n++) await hashPassword('plum tractor');
console.log(20000 / (performance.now() - started))";

pub fn measure(stage: &Stage, table: &mut Table) {
    let mut shares = Vec::new();
    for (format, hash) in FORMATS {
        let settings = [("REKEY_HASH_FORMAT", format), ("REKEY_ALLOW_HASH_MISMATCH", "true")];
        let rekey = stage.rekey(1000, &settings);
        let each = (SECONDS_A_ROUND * bare(hash, 1) / cores() as f64).ceil() as usize;
        // The share is taken within each round, because the machine's speed drifts between them.
        let [ours, share] = medians(ROUNDS, || {
            let ours = resets(&rekey, each * cores());
            [ours, ours / bare(hash, each)]
        });
        shares.push(100.0 * share);
        let framework = match format {
            "django-pbkdf2" => format!(
                "; Django's own {:.1}/s",
                on_all_cores(|| script(Command::new(peer::program("python")).args(["-c", DJANGO])))
            ),
            "better-auth" => format!(
                "; Better Auth's own {:.1}/s",
                on_all_cores(|| script(Command::new("node").args([
                    "--input-type=module",
                    "-e",
                    BETTER_AUTH
                ])))
            ),
            "bcrypt" => String::new(),
            _ => continue,
        };
        let beside = format!("{:.0}% of the bare hash{framework}", 100.0 * share);
        table.row(&format!("Resets, `{format}`"), format!("{ours:.1}/s"), beside);
    }
    shares.sort_by(f64::total_cmp);
    let (least, most) = (shares[0], shares[shares.len() - 1]);
    table.row(
        "Resets, in all formats",
        String::new(),
        format!("{least:.0}% to {most:.0}% of the bare hash"),
    );
}

pub fn resets(rekey: &Rekey, count: usize) -> f64 {
    let requests = stage::resets(rekey, count);
    let run = load(rekey.port, count, |connection, n| drop(connection.send(&requests[n], 200)));
    collect_mail(&rekey.smtp, &run);
    run.per_second
}

fn bare(hash: fn(), count: usize) -> f64 {
    on_all_cores(|| {
        let started = Instant::now();
        (0..count).for_each(|_| hash());
        count as f64 / started.elapsed().as_secs_f64()
    })
}

fn script(command: &mut Command) -> f64 {
    run(command.current_dir(tools("benches/peer")), "").success().trim().parse().unwrap()
}

/// As when each has the same work: the slowest sets the pace.
fn on_all_cores(rate: impl Fn() -> f64 + Sync) -> f64 {
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..cores()).map(|_| scope.spawn(&rate)));
        let rates = threads.into_iter().map(|thread| thread.join().unwrap());
        cores() as f64 * rates.fold(f64::INFINITY, f64::min)
    })
}

fn bcrypt(cost: u32) {
    bcrypt::hash(PASSWORD, cost).unwrap();
}

fn argon2(algorithm: Algorithm, memory_kib: u32, passes: u32, lanes: u32) {
    let params = Params::new(memory_kib, passes, lanes, None).unwrap();
    Argon2::new(algorithm, Version::V0x13, params)
        .hash_password_into(PASSWORD, SALT, &mut [0; 32])
        .unwrap();
}

fn pbkdf2(derive: fn(&[u8], &[u8], u32, &mut [u8]), rounds: u32) {
    let mut output = [0; 32];
    derive(PASSWORD, SALT, rounds, &mut output);
    std::hint::black_box(output);
}

fn scrypt(log_n: u8, r: u32, p: u32) {
    let params = scrypt::Params::new(log_n, r, p).unwrap();
    scrypt::scrypt(PASSWORD, SALT, &params, &mut [0; 64]).unwrap();
}
