-- name: claim
-- Takes the senders of the oldest messages. Whoever holds a sender's lock handles that sender's messages.
SELECT id, address FROM (SELECT id, address FROM inbox WHERE id >= $3 ORDER BY id LIMIT 1000) AS oldest
WHERE (NOT $2 OR starts_with(address, 'sim:')) AND pg_try_advisory_xact_lock(1684106349, hashtext(address))
LIMIT $1

-- name: load
-- Read after the locks are held, so that it sees all that their last holders did.
SELECT m.id, m.carrier, m.address, m.text, m.received_at, p.window_start, p.window_count, p.stopped, p.blocked, p.memory
FROM (SELECT id FROM inbox WHERE address = ANY ($1::text[]) AND id <= $2) AS claimed
JOIN messages m USING (id) LEFT JOIN people p ON p.address = m.address
ORDER BY m.id LIMIT $3

-- name: finish
WITH dequeued AS (
    DELETE FROM inbox WHERE id = ANY ($1::bigint[])
), marked AS (
    UPDATE messages m SET outcome = done.outcome, detail = done.detail, handled_at = $4
    FROM unnest($1::bigint[], $2::text[], $3::jsonb[]) AS done (id, outcome, detail) WHERE m.id = done.id
)
INSERT INTO people (address, carrier, window_start, window_count, stopped, memory)
SELECT * FROM unnest($5::text[], $6::text[], $7::timestamptz[], $8::integer[], $9::boolean[], $10::jsonb[])
ON CONFLICT (address) DO UPDATE SET carrier = excluded.carrier, window_start = excluded.window_start,
    window_count = excluded.window_count, stopped = excluded.stopped, memory = excluded.memory

-- name: erase
-- A message keeps its carrier's id, by which a redelivery is still known. What is still queued,
-- the last reply included, becomes a farewell, which is blanked once it has left or been dropped.
WITH forgotten AS (
    DELETE FROM people WHERE address = $1
), uncounted AS (
    DELETE FROM daily_counts WHERE address = $1
), unjoined AS (
    DELETE FROM fragments WHERE carrier = ANY ($3::text[]) AND address = $1
), blanked AS (
    UPDATE messages SET address = '', text = '', detail = NULL WHERE address = $1 AND id <= $2
), unsent AS (
    DELETE FROM outgoing WHERE address = $1 AND state <> 'queued'
)
UPDATE outgoing SET kind = 'farewell' WHERE address = $1 AND state = 'queued'
