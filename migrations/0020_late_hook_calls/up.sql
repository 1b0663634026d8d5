-- Until when the app may still carry out a call that Rekey has stopped waiting for.
ALTER TABLE rekey.hook_calls ADD may_land_until timestamptz;
