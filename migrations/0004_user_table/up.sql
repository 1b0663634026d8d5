-- The table whose ids this schema's tokens, jobs and history refer to.
CREATE TABLE rekey.user_table (
    one boolean PRIMARY KEY DEFAULT true CHECK (one),
    name text NOT NULL
);
