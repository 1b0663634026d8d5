-- How many attempts may have put this mail into its mailbox.
ALTER TABLE rekey.outbox ADD handovers integer NOT NULL DEFAULT 0;

-- One row while no mail can leave. All instances then wait, and take turns to probe with one job.
CREATE TABLE rekey.mail_pause (
    one boolean PRIMARY KEY DEFAULT true CHECK (one),
    cause text NOT NULL,
    reason text NOT NULL,
    failures integer NOT NULL,
    since timestamptz NOT NULL DEFAULT now(),
    probe_at timestamptz NOT NULL
);
