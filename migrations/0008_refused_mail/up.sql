-- Waiting mail that failed after its recipient was named. What becomes of other mail shows whose trouble that is.
CREATE TABLE rekey.refused_mail (
    job_id bigint PRIMARY KEY REFERENCES rekey.outbox ON DELETE CASCADE,
    -- The same for failures that are alike.
    signature text NOT NULL,
    -- The same for recipients who may well share their trouble.
    kin bytea NOT NULL,
    refused_at timestamptz NOT NULL,
    -- When the relay first took another mail after that.
    others_left_at timestamptz,
    -- How often it was refused again after that.
    strikes integer NOT NULL,
    -- Whether a mail that had failed alike has left since.
    has_passed boolean NOT NULL DEFAULT false
);
CREATE INDEX ON rekey.refused_mail (signature);
CREATE INDEX ON rekey.refused_mail (refused_at) WHERE others_left_at IS NULL;

-- Whether the pause rests only on such failures.
ALTER TABLE rekey.mail_pause ADD is_inferred boolean NOT NULL DEFAULT false;
