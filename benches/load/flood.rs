//! How long a real person waits while strangers flood private mode with unknown addresses.

use std::collections::HashMap;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use crate::Table;
use crate::client::{Connection, load_for, quantile};
use crate::stage::{Stage, address, ask};

const FLOOD: Duration = Duration::from_secs(60);

pub fn measure(stage: &Stage, table: &mut Table) {
    let rekey = stage.recommended(&[]).started();
    let (mut asked, mut backlog) = (HashMap::new(), Vec::new());
    let flood = thread::scope(|scope| {
        let flood = scope.spawn(|| {
            load_for(FLOOD, rekey.port, usize::MAX, |connection, n| {
                drop(connection.send(&ask(&format!("stranger{n}@example.org")), 200))
            })
        });
        let mut connection = Connection::to(rekey.port);
        for n in (0..).take_while(|_| !flood.is_finished()) {
            asked.insert(address(n), Instant::now());
            connection.send(&ask(&address(n)), 200);
            backlog.extend((n % 10 == 0).then(|| rekey.db.count("rekey.outbox") as f64));
            sleep(Duration::from_millis(100));
        }
        flood.join().unwrap()
    });
    rekey.drain();
    let mails = rekey.smtp.take_all();
    assert_eq!(mails.len(), asked.len());
    let waits = mails.iter().map(|mail| (mail.arrived - asked[&mail.to]).as_secs_f64());
    let [early, late] = [&backlog[..10], &backlog[backlog.len() - 10..]]
        .map(|stretch| quantile(stretch.to_vec(), 0.5));
    table.row(
        &format!(
            "A real request's mail during a minute's flood of {:.0} a second, p99",
            flood.per_second
        ),
        format!("{:.0} ms", 1000.0 * quantile(waits.collect(), 0.99)),
        format!("{early:.0} jobs wait in its first seconds, and {late:.0} in its last"),
    );
}
