//! Libraries that fetch a page by script, to show it inside the app's.

use actix_web::HttpRequest;

use super::header;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrontEnd {
    Inertia,
    Htmx,
    Turbo,
    Livewire,
}

impl FrontEnd {
    pub(super) fn of(request: &HttpRequest) -> Option<Self> {
        let marks = [
            ("x-inertia", Self::Inertia),
            ("hx-request", Self::Htmx),
            ("x-turbo-request-id", Self::Turbo),
            ("x-livewire-navigate", Self::Livewire),
        ];
        let marked = marks.into_iter().find(|(name, _)| request.headers().contains_key(*name));
        // Turbo 7 sends no header of its own.
        let accepts_turbo = header(request, "accept").contains("turbo-stream");
        marked.map(|(_, front_end)| front_end).or(accepts_turbo.then_some(Self::Turbo))
    }
}
