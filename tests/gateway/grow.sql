-- Adds the rows numbered $1 to $2 to every table that grows.
WITH n AS (SELECT n, '+9627' || n AS who, now() + n * interval '1s' AS at FROM generate_series($1::int, $2::int) n),
a AS (INSERT INTO ads (posted_at, expires_at, fingerprint, copy_key, marks, number, reminded, sandbox, state, owner, domain,
                       texts, details, facts, keys, slots)
      SELECT at, at, n, n, n, 1, false, false, 'live', who, 'cars', '{}', '[]', '{}', ARRAY[n % 50, 99], ARRAY[n, n % 9, 1]
      FROM n RETURNING id, owner),
b AS (INSERT INTO searches (created_at, expires_at, fingerprint, marks, number, keep, sandbox, state, owner, domain, texts,
                            details, test, keys, bounds)
      SELECT at, at, n, n, 1, false, false, 'waiting', who, 'cars', '{}', '[]', 'exists($)', ARRAY[n % 50], ARRAY[0, n, 0, 1, 0, 1]
      FROM n),
c AS (INSERT INTO told SELECT id, owner FROM a),
d AS (INSERT INTO reports SELECT id, owner, 'sold', now() FROM a),
e AS (INSERT INTO people (address, carrier, window_start) SELECT who, 'acme', at FROM n),
f AS (INSERT INTO messages (received_at, carrier, external_id, address, text) SELECT at, 'acme', n, who, '' FROM n),
g AS (INSERT INTO inbox SELECT n, who FROM n),
h AS (INSERT INTO outgoing (created_at, parts, kind, carrier, address, text) SELECT at, 1, 'reply', 'acme', who, '' FROM n),
i AS (INSERT INTO outbox (id, due_at, priority, carrier) SELECT n, at, 0, 'acme' FROM n),
j AS (INSERT INTO sent_parts SELECT 'acme', n, n FROM n),
k AS (INSERT INTO receipts (received_at, carrier, provider_id, delivered) SELECT at, 'acme', n, true FROM n),
l AS (INSERT INTO unswept (ad_id) SELECT n FROM n),
m AS (INSERT INTO daily_counts SELECT who, at, 1 FROM n),
o AS (INSERT INTO erasures SELECT sha256(who::bytea), at, at, 1, '{}' FROM n)
INSERT INTO fragments (carrier, address, reference, total, position, data, encoding, received_at)
SELECT 'acme', who, '1', 2, 1, '', 'ucs2', at FROM n
