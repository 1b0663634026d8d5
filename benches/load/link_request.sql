-- Rekey's statements for one batch of accepted link requests, for pgbench. The size of a batch is
-- the variable `batch`, and the lane is one that no worker reads.
\set first random(1, 10000 - :batch)
\set last :first + :batch - 1
\set key random(1, 1000000000000)

INSERT INTO rekey.client_limits AS l
SELECT client, count(*), now() + interval '1m' FROM unnest(array_fill('127.0.0.1'::text, ARRAY[:batch::int])) client GROUP BY client ORDER BY client
ON CONFLICT (client) DO UPDATE SET
    hits = excluded.hits + CASE WHEN l.expires_at > now() THEN l.hits ELSE 0 END,
    expires_at = CASE WHEN l.expires_at > now() THEN l.expires_at ELSE excluded.expires_at END
RETURNING client, hits, (extract(epoch FROM expires_at - now()) * 1000)::bigint;

SELECT n, found.* FROM generate_series(:first::int, :last::int) n, concat('user', n, '@example.com') typed, LATERAL (
    SELECT id::text, coalesce(email::text, ''), name::text, password::text, remember_token::text FROM rekey.users
    WHERE lower(email::text) IN (lower(typed), typed) ORDER BY email::text = typed DESC LIMIT 2) found;

BEGIN;

INSERT INTO rekey.limits AS l
SELECT md5(:key || n) AS key, ARRAY[clock_timestamp()], now() + interval '1h' FROM generate_series(:first::int, :last::int) n GROUP BY key ORDER BY key
ON CONFLICT (key) DO UPDATE SET
    hits = ARRAY(SELECT hit FROM unnest(l.hits) hit WHERE hit > now() - interval '1h') || clock_timestamp(),
    expires_at = excluded.expires_at
WHERE (SELECT count(*) FROM unnest(l.hits) hit WHERE hit > now() - interval '1h') < 5
    AND clock_timestamp() - interval '1m' >= ALL(l.hits)
RETURNING key, hits;

INSERT INTO rekey.audit (action, account_id, detail, ip)
SELECT 'requested', n, '', '127.0.0.1' FROM generate_series(:first::int, :last::int) n;

INSERT INTO rekey.outbox (run_at, expires_at, lane, account_id, job)
SELECT now(), now() + interval '1h', 'pgbench', n, format('{"kind": "link", "purpose": "requested", "account": {"id": "%s", "email": "user1234@example.com", "name": "Name", "fingerprint": "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"}, "client": {"ip": "127.0.0.1", "user_agent": null, "language": "en"}}', n)::jsonb
FROM generate_series(:first::int, :last::int) n
RETURNING id;

COMMIT;
