//! What would go undone after the accounts are locked. The operator must know that beforehand.

use crate::accounts::Finding;
use crate::app::App;
use crate::cli::outbox;
use crate::config::TransportSettings;
use crate::db::DbResult;
use crate::fit::warnings;
use crate::laravel::sessions::Sessions;
use crate::outbox::pause;

pub fn find(app: &App) -> DbResult<Vec<Finding>> {
    let settings = &app.settings;
    let mut caveats = Vec::new();
    if matches!(settings.mail.transport, TransportSettings::Log) && !settings.has_inbox() {
        caveats.push(Finding::new(
            format!(
                "No mail can leave, so whoever is forced is locked out and gets no link: it is only written to {}.",
                settings.mail_dir().display()
            ),
            "Set MAIL_MAILER=smtp and MAIL_HOST for the Rekey that serves. If it has written the mail already, force again.",
        ));
    }
    if let Some(pause) = app.db.with(pause::on_record)? {
        caveats.push(Finding::new(
            outbox::describe_pause(settings, &pause),
            "Repair that. The mail waits for it.",
        ));
    }
    if let Some(store) = &settings.sessions {
        match Sessions::open(store).and_then(|mut sessions| sessions.scan(drop)) {
            Ok(scanned) => {
                caveats.extend(scanned.doubt().as_deref().map(warnings::locked_sessions))
            }
            Err(error) => caveats.push(Finding::new(
                format!("The app's sessions cannot be ended from here: {error:#}."),
                "Run `rekey doctor` where Rekey serves.",
            )),
        }
    }
    Ok(caveats)
}
