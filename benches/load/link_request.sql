-- The statements of one accepted link request, for pgbench. The lane is one that no worker reads.
\set n random(0, 9999)
\set key random(1, 1000000000000)

INSERT INTO rekey.client_limits AS l VALUES ('127.0.0.1', 1, now() + interval '1m')
ON CONFLICT (client) DO UPDATE SET
    hits = CASE WHEN l.expires_at > now() THEN l.hits + 1 ELSE 1 END,
    expires_at = CASE WHEN l.expires_at > now() THEN l.expires_at ELSE now() + interval '1m' END
RETURNING hits, (extract(epoch FROM expires_at - now()) * 1000)::bigint;

SELECT id::text, coalesce(email::text, ''), name::text, password::text, remember_token::text
FROM rekey.users u
WHERE lower(email::text) IN (lower('user' || :n || '@example.com'), 'user' || :n || '@example.com')
ORDER BY email::text = 'user' || :n || '@example.com' DESC LIMIT 2;

BEGIN;

INSERT INTO rekey.limits AS l VALUES (md5(:key), ARRAY[clock_timestamp()], now() + interval '1h')
ON CONFLICT (key) DO UPDATE SET
    hits = ARRAY(SELECT hit FROM unnest(l.hits) hit WHERE hit > now() - interval '1h') || clock_timestamp(),
    expires_at = now() + interval '1h'
WHERE (SELECT count(*) FROM unnest(l.hits) hit WHERE hit > now() - interval '1h') < 5
    AND clock_timestamp() - interval '1m' >= ALL(l.hits)
RETURNING hits;

INSERT INTO rekey.audit (account_id, action, detail, ip) VALUES (:n, 'requested', '', '127.0.0.1');

INSERT INTO rekey.outbox (lane, account_id, job, run_at, expires_at)
VALUES ('pgbench', :n, '{"kind": "link", "purpose": "requested", "account": {"id": "1234", "email": "user1234@example.com", "name": "Name", "fingerprint": "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"}, "client": {"ip": "127.0.0.1", "user_agent": null, "language": "en"}}', now(), now() + interval '1h')
RETURNING id;

COMMIT;
