//! The front page: how mail is doing, the last rehearsal, and the last days.

use actix_web::http::StatusCode;
use askama::Template;

use super::auth::Staff;
use super::chart::{BAR_WIDTH, Chart, HEIGHT, SERIES};
use super::layout::Layout;
use crate::audit::daily::{self, Days};
use crate::config::{BackendSettings, TransportSettings};
use crate::outbox::Lane;
use crate::outbox::pause::{self, Pause};
use crate::outbox::review::{self, Filter, ListedJob};
use crate::rehearsal_result::{self, RehearsalResult};
use crate::web::{HandlerResult, render};

const DAYS: usize = 14;
const FAILURES: u32 = 5;

#[derive(Template)]
#[template(path = "help_desk/overview.html")]
struct Page<'a> {
    layout: &'a Layout,
    staff: &'a Staff,
    mail: Mail,
    is_attached: bool,
    rehearsal: Option<RehearsalResult>,
    chart: Chart,
    counts: Days,
}

struct Mail {
    is_only_logged: bool,
    pause: Option<Pause>,
    waiting: i64,
    longest_wait_minutes: i64,
    failed: Vec<ListedJob>,
}

pub async fn show(layout: &Layout, staff: &Staff) -> HandlerResult {
    let today = layout.clock.today();
    let read = layout.app.admin_query(move |conn, app| {
        let mut lanes = review::backlog(conn)?;
        lanes.retain(|backlog| Lane::mail_names().contains(&backlog.lane.as_str()));
        let mail = Mail {
            is_only_logged: matches!(app.settings.mail.transport, TransportSettings::Log),
            pause: pause::on_record(conn)?,
            waiting: lanes.iter().map(|lane| lane.depth).sum(),
            longest_wait_minutes: lanes
                .iter()
                .map(|lane| lane.oldest_seconds / 60)
                .max()
                .unwrap_or(0),
            failed: review::list(conn, Filter::LastFailedMails, FAILURES)?,
        };
        let rehearsal =
            rehearsal_result::last(conn, &app.settings, app.mapping.last_good().hasher.scheme)?;
        Ok((mail, rehearsal, daily::latest(conn, app.settings.zone_name(), today, DAYS)?))
    });
    let (mail, rehearsal, counts) = read.await?;
    let is_attached = !matches!(layout.app.settings.backend, BackendSettings::Standalone);
    render(
        StatusCode::OK,
        &Page {
            layout,
            staff,
            mail,
            is_attached,
            rehearsal,
            chart: Chart::of(&counts.days),
            counts,
        },
    )
}
