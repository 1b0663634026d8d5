-- The columns of the user table that have said who may not reset. A profile may call one optional,
-- but once it has counted, its absence is a fault.
CREATE TABLE rekey.refusals (
    column_name text PRIMARY KEY
);
